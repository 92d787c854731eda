"""Publishing and subscribing over MQTT 3.1.1, and the embedded broker."""
