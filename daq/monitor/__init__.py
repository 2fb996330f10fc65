"""MQTT and the web page: they read events, and can only ask for a pause or an abort."""
