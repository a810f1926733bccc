"""Graph-database plugins. They run beside the database's driver, so its credentials never reach the service."""
