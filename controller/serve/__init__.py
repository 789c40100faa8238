"""What the site shows upward: SCADA, metrics and the web page."""
