# The last step of `install`, which has this machine take up the installed files.
# `first` is yes unless this is an upgrade.

systemd-sysusers vitalgate.conf
chgrp vitalgate /etc/vitalgate
# An upgrade leaves the monitor on or off, as its owner has it.
[[ $first == no ]] || systemctl enable --quiet vitalgate-monitor

# In an image that is being prepared nothing runs yet, and its first boot does all this.
if systemd-notify --booted; then
    systemctl restart systemd-modules-load || echo "install: a serial driver did not load" >&2
    # A system container has systemd, but no udev.
    udevadm control --reload && udevadm trigger --subsystem-match=tty --subsystem-match=usb-serial ||
        echo "install: udev does not answer, so ports get no names in /dev/vitalgate" >&2
    systemctl daemon-reload
    [[ $first == no ]] || systemctl start vitalgate-monitor
fi
