"""Each file here is kept or discarded by liblsl 1.17.7 and 1.18 just as its list says."""

import pytest

from bci_realtime.errors import BciError
from bci_realtime.streams.lsl.library import SCOPE_CONFIGS, own_config
from bci_realtime.streams.lsl.settings_file import check_settings_file

KEPT = {
    **{f"our {scope} scope": text.encode() for scope, text in SCOPE_CONFIGS.items()},
    "empty": b"",
    "CRLF": b"; note\r\n\r\n[multicast]\r\nResolveScope = machine\r\n",
    "repeated section": b"[lab]\nSessionID = a\n[ports]\nIPv6 = disabled\n[lab]\nKnownPeers = {localhost}",
    "one name in two sections": b"[lab]\nlevel = 77\n[log]\nlevel = 9",
    "names that differ in case": b"[multicast]\nResolveScope = link\nresolvescope = Machine",
    "no section": b"multicast.ResolveScope = machine",
    "comment after a section": b"[multicast] ; note\nResolveScope=machine",
    "indented settings": b"[multicast]\n\tResolveScope = machine \n  TTLOverride = 0",
    "false comments with an equals sign": b"[multicast]\n ; ResolveScope = x\n# ResolveScope = x",
    "line that starts with an equals sign": b"=a\n=b",
    "any encoding in a comment": b"; K\xf6ln \x85 \xe2\x80\xa6 \x0c x\n",
    "bad numbers and booleans": b"[ports]\nAllowRandomPorts = yes\n[tuning]\nTimeProbeCount = many",
    "comment after a number": b"[log]\nlevel = -3 ; quiet",
    "level in words": b"[log]\nlevel = quiet",
    "comment after a list": b"[multicast]\nMachineAddresses = {localhost} ; note",
    "list without braces": b"[multicast]\nInterfaces = eth0",
    "gaps in a list": b"[multicast]\nMachineAddresses = { 127.0.0.1 ,, ::1%lo, }",
    "bad address outside the scope": b"[multicast]\nResolveScope = link\nSiteAddresses = {x}",
    "bad group outside the scope": b"[multicast]\nResolveScope = machine\nIPv6MulticastGroup = x",
    "bad address overridden": b"[multicast]\nLinkAddresses = {x}\nAddressesOverride = {127.0.0.1}",
    "bad listening address": b"[multicast]\nListenAddress = x",
}
# The file, the line at fault, and words of the cause and of the remedy.
DISCARDED = {
    "trailing comment": (b"[multicast]\nResolveScope = machine ; note", 2, "part of the value", "its own"),
    "trailing # comment": (b"[ports]\nIPv6 = disable # note", 2, "part of the value", "its own"),
    "indented comment": (b"[lab]\nSessionID = a\n  ; note", 3, "indented", "first column"),
    "# comment": (b"# note", 1, "starts with #", "with ;"),
    "repeated false comment": (b"# a = 1\n# a = 2", 2, "after line 1", "with ;"),
    "capital scope": (b"[multicast]\r\n\r\nResolveScope = Machine\r\n", 3, '"Machine"', "machine, link"),
    "quoted scope": (b'[multicast]\nResolveScope = "link"', 2, "does not know", "machine, link"),
    "scope without a section": (b"multicast.ResolveScope = lab", 1, '"lab"', "machine, link"),
    "no-break space": (b"[multicast]\nResolveScope = link\xc2\xa0", 2, r"link\xa0", "machine, link"),
    "IPv6": (b"[ports]\nIPv6 = off", 2, '"off"', "disable, allow"),
    "low level": (b"[log]\nlevel = -4 ; note", 2, "-4", "-3 to 9"),
    "high level": (b"[log]\nlevel = +10.5", 2, "+10", "-3 to 9"),
    "endless level": (b"[log]\nlevel = " + b"9" * 5000, 2, "out of range", "-3 to 9"),
    "BOM": (b"\xef\xbb\xbf[lab]\n", 1, "byte order mark", "without BOM"),
    "BOM before a comment": (b"\xef\xbb\xbf; note\n", 1, "byte order mark", "without BOM"),
    "UTF-16": ("[lab]\r\n".encode("utf-16"), 1, "UTF-16", "UTF-8"),
    "open bracket": (b"[lab\n", 1, "does not close", "Add the ]"),
    "indented section": (b" [lab]\n", 1, "indents", "first column"),
    "colon": (b"[lab]\nSessionID: a", 2, "not a setting", "Name = value"),
    "continued line": (b"[lab]\nKnownPeers = {a,\n  b}", 3, "not a setting", "Name = value"),
    "no name": (b"[lab]\n = a", 2, "not a setting", "Name = value"),
    "no value": (b"[lab]\nSessionID = \r\n", 2, "no value", "Give it one"),
    "repeated setting": (b"[lab]\nSessionID = a\n[lab]\nSessionID = a", 4, "after line 2", "Remove one"),
    "host name": (b"[multicast]\nMachineAddresses = {localhost}", 2, '"localhost" is not', "in numbers"),
    "interface name": (b"[multicast]\nInterfaces = {127.0.0.1, lo}", 2, '"lo" is not', "in numbers"),
    "short address": (b"[multicast]\nSiteAddresses = {127.1}", 2, '"127.1" is not', "in numbers"),
    "padded address": (b"[multicast]\nLinkAddresses = {127.0.0.01}", 2, "not an IP", "in numbers"),
    "no comma": (b"[multicast]\nAddressesOverride = {127.0.0.1 ::1}", 2, "not an IP", "commas"),
    "blank override": (b"[multicast]\nAddressesOverride = { }\nLinkAddresses = {x}", 3, '"x"', "in numbers"),
    "group": (b"[ports]\nIPv6 = disable\n[multicast]\nIPv6MulticastGroup = 1:2", 4, "IPv6 address", "seven"),
}


@pytest.mark.parametrize("case", KEPT)
def test_a_file_that_liblsl_keeps_passes(case, tmp_path):
    path = tmp_path / "lsl_api.cfg"
    path.write_bytes(KEPT[case])
    check_settings_file(path)


@pytest.mark.parametrize("case", DISCARDED)
def test_a_file_that_liblsl_discards_is_refused_with_line_cause_and_remedy(case, tmp_path):
    content, line, cause, remedy = DISCARDED[case]
    path = tmp_path / "lsl_api.cfg"
    path.write_bytes(content)
    with pytest.raises(BciError) as refusal:
        check_settings_file(path)
    first, _, last = str(refusal.value).rpartition(". ")  # As bci doctor divides it.
    assert f'"{path}" cannot be used: line {line} ' in first
    assert cause in first
    assert remedy in last


@pytest.mark.parametrize("name", ["absent.cfg", "."])
def test_what_cannot_be_read_is_refused(name, tmp_path):
    with pytest.raises(BciError, match="cannot be read"):
        check_settings_file(tmp_path / name)


def test_the_file_is_looked_for_in_the_home_that_liblsl_uses(tmp_path, monkeypatch):
    path = tmp_path / "lsl_api" / "lsl_api.cfg"
    path.parent.mkdir()
    path.touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LSLAPICFG")
    monkeypatch.setenv("HOME", str(tmp_path))
    assert own_config() == path
