"""All that runs on the site box."""
