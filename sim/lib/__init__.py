"""General helpers for files, memory, threads and Verilator, none specific to local dimming."""
