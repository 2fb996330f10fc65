"""The log: readable on the terminal, JSON in a file, and written where it cannot block the bench."""

import logging
import queue
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from logging.handlers import QueueHandler, QueueListener, RotatingFileHandler
from pathlib import Path

import structlog
from structlog.stdlib import ProcessorFormatter

_MAX_FILE_BYTES = 20 * 2**20


class _Unformatted(QueueHandler):
    def prepare(self, record: logging.LogRecord) -> logging.LogRecord:
        return record


class _ToFunction(logging.Handler):
    def __init__(self, write: Callable[[str], None], level: int) -> None:
        super().__init__(level)
        self._write = write

    def emit(self, record: logging.LogRecord) -> None:
        self._write(self.format(record))


@contextmanager
def logging_to(file: Path | None, write: Callable[[str], None], terminal_level: int) -> Iterator[None]:
    stamps: list[structlog.typing.Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
    ]
    structlog.configure(
        processors=[*stamps, ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
        wrapper_class=structlog.stdlib.BoundLogger,
    )
    handlers: dict[logging.Handler, structlog.typing.Processor] = {
        _ToFunction(write, terminal_level): structlog.dev.ConsoleRenderer(colors=False, pad_event_to=0)
    }
    if file:
        rotating = RotatingFileHandler(file, maxBytes=_MAX_FILE_BYTES, backupCount=3, encoding="utf-8")
        handlers[rotating] = structlog.processors.JSONRenderer(ensure_ascii=False)
    for handler, renderer in handlers.items():
        processors = [ProcessorFormatter.remove_processors_meta, renderer]
        handler.setFormatter(ProcessorFormatter(processors=processors, foreign_pre_chain=stamps))
    # A full disk must not turn each line into a traceback.
    logging.raiseExceptions = False
    records: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    listener, entry = QueueListener(records, *handlers, respect_handler_level=True), _Unformatted(records)
    logging.getLogger().addHandler(entry)
    logging.getLogger("daq").setLevel(logging.INFO)
    listener.start()
    try:
        yield
    finally:
        logging.getLogger().removeHandler(entry)
        listener.stop()
        for handler in handlers:
            with suppress(OSError):
                handler.close()
