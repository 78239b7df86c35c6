"""What is simulated before a bitstream is built."""
