from acquisition.capture.virtual_time import run

__all__ = ["run"]
