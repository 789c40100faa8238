"""What each study tells its reader, in the terminal and as a page."""
