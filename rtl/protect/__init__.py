"""The RTL that lights protected regions, checks their pixels and drives the fault pin."""
