# A gateway with its embedded broker, and the monitor at http://127.0.0.1:8080/.
# Put the configuration in config/gateway.toml beside this file, readable by user 990.

x-common: &common
  image: vitalgate
  restart: unless-stopped
  # The broker, the monitor and the health endpoint then keep to the host's loopback.
  network_mode: host
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  ulimits: { core: 0 }

services:
  gateway:
    <<: *common
    build:
      context: ../..
      dockerfile: deploy/container/Containerfile
    stop_grace_period: 30s
    volumes:
      - ./config:/etc/vitalgate:ro
      - data:/var/lib/vitalgate
      # For BLE. The host's D-Bus must know user 990, and let it talk to BlueZ.
      - /run/dbus:/run/dbus:ro
      # Ports are under /host/dev. `devices:` would lose one that is plugged in again.
      - /dev:/host/dev:ro
    device_cgroup_rules: ["c 188:* rw", "c 166:* rw"]  # ttyUSB and ttyACM
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9464/health')"]
      interval: 10s
      timeout: 5s
      start_period: 30s

  monitor:
    <<: *common
    command: [monitor]
    depends_on: [gateway]

volumes:
  data:
