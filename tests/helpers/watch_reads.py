"""Run by IPython as a kernel starts: log each file of the repository that the notebook opens."""


def _install_audit_hook():
    import os
    import sys

    log = os.open(os.environ["READS_LOG"], os.O_WRONLY | os.O_APPEND | os.O_CREAT)

    def log_open(event, arguments):
        if event == "open" and isinstance(arguments[0], str | os.PathLike):
            os.write(log, os.fsencode(os.path.abspath(arguments[0])) + b"\n")

    sys.addaudithook(log_open)


if __name__ == "__main__":
    _install_audit_hook()
