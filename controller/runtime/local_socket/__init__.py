"""The socket through which commands on the box reach a running controller."""
