"""The alarms that an operator is given, and the orders that an operator gives."""
