"""The base of every table in the settings file."""

import ssl
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, model_validator

from monitor.base.errors import about


class Section(BaseModel):
    """Frozen settings that refuse unknown keys, NaN and infinity."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class SectionWithCertificate(Section):
    cert_file: Path | None = None
    key_file: Path | None = None

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self

    def load_certificate(self, context: ssl.SSLContext, called: str) -> None:
        if self.cert_file:
            with about(f"{called} {self.cert_file} or its key"):
                # An empty password turns the prompt for an encrypted key into an error.
                context.load_cert_chain(self.cert_file, self.key_file, password="")
