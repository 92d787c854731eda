"""Each command's arguments and help. A command imports its own needs, so that --help is quick."""

from acquisition.cli.commands import box, devices, files, stages, viewers

COMMANDS = (
    devices.demo,
    devices.run,
    devices.check,
    box.doctor,
    devices.scan,
    devices.capture,
    devices.replay,
    devices.arduino_library,
    viewers.watch,
    viewers.monitor,
    viewers.review,
    files.analyze,
    files.export,
    stages.measure_response,
    stages.learn_pulses,
    stages.calibrate_pressure,
    stages.train_pressure,
)
