"""Keeping an account's token out of what the Runtime client logs."""

import logging
import warnings

_CLIENTS = ("qiskit_ibm_runtime", "ibm_cloud_sdk_core", "ibm-cloud-sdk-core", "urllib3")
_tokens: set[str] = set()


def masked(text: str) -> str:
    """`text` without any token that `hide_token` was given."""
    for token in sorted(_tokens, key=len, reverse=True):
        text = text.replace(token, "***")
    return text


def _mask_record(record: logging.LogRecord) -> bool:
    record.msg, record.args = masked(record.getMessage()), ()
    if record.exc_info:
        trace = logging.Formatter().formatException(record.exc_info)
        record.exc_info, record.exc_text = None, masked(trace)
    return True


def hide_token(token: str | None) -> None:
    """The client logs a server's reply as it comes, and a reply may repeat the token."""
    if token:
        _tokens.add(token)
    # A logger's filter does not see its children's records. A handler's does.
    for name, logger in list(logging.root.manager.loggerDict.items()):
        if name.startswith(_CLIENTS) and isinstance(logger, logging.Logger):
            for each in (logger, *logger.handlers):
                each.addFilter(_mask_record)
    # This warning quotes the login's reply. The client goes on without the login.
    warnings.filterwarnings("ignore", "Unable to retrieve IBM Cloud access token")
