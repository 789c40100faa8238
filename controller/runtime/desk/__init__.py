"""Where people meet a running controller: alarms, orders, and the local socket that takes them."""
