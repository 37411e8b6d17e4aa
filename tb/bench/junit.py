"""A verdict as JUnit XML, which CI servers read."""

import re
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from .scoreboard import Stream

_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def junit_xml(name: str, streams: Sequence[Stream], properties: Mapping[str, object]) -> str:
    """Each stream of frames is a test case of the suite `name`."""
    counts = {"tests": str(len(streams)), "failures": str(sum(bool(one.differences) for one in streams)), "errors": "0"}
    suite = SubElement(root := Element("testsuites", counts), "testsuite", counts, name=name)
    listed = SubElement(suite, "properties")
    for key, value in properties.items():
        if value is not None:
            SubElement(listed, "property", name=key, value=str(value))
    for stream in streams:
        case = SubElement(suite, "testcase", classname=name, name=stream.name)
        if stream.differences:
            failure = SubElement(case, "failure", type="mismatch", message=str(stream.differences[0]))
            failure.text = "\n".join(map(str, stream.differences))
        SubElement(case, "system-out").text = f"{stream.frames} frames"
    indent(root)
    return _NOT_IN_XML.sub(lambda found: ascii(found[0])[1:-1], tostring(root, "unicode")) + "\n"
