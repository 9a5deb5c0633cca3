"""Settings for deciding a trial by a vote of its segments."""

from bci_realtime.config.section import Section


class VoteSettings(Section):
    pass
