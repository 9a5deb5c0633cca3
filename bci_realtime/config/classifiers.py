"""Settings of the classifiers."""

from typing import Literal

from pydantic import Field

from bci_realtime.config.section import Section


class SvmSettings(Section):
    kind: Literal["svm"] = "svm"
    kernel: Literal["linear"] = Field("linear", description="LIBSVM's kernel")
    c: float = Field(1.0, gt=0, le=1e6, description="penalty for a trial inside the margin")


ClassifierSettings = SvmSettings
