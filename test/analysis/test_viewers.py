"""The markers, and whether the viewers' configurations name what a bag holds."""

import json
from functools import reduce

import numpy as np
import pytest
import yaml
from commands import column_of
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

from platoon_mpc.resources import shipped


@pytest.fixture(scope="module")
def last(recorded):
    """Each topic's last message."""
    with (recorded / "bag/bag_0.mcap").open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        wanted = [
            c.topic for c in reader.get_summary().channels.values() if "solver" not in c.topic
        ]
        return {m.channel.topic: m.decoded_message for m in reader.iter_decoded_messages(wanted)}


def test_the_boxes_are_as_far_apart_as_the_vehicles(last, recorded):
    boxes = [marker for marker in last["/markers"].markers if marker.ns == "vehicles"]
    centres, lengths = np.array([(box.pose.position.x, box.scale.x) for box in boxes]).T
    gaps = (centres - lengths / 2)[:-1] - (centres + lengths / 2)[1:]
    np.testing.assert_allclose(gaps, [column_of(recorded, "gap", v)[-1] for v in (1, 2)])


def test_the_rviz_configuration_shows_every_marker(last):
    view = yaml.safe_load((shipped("config") / "platoon.rviz").read_text())["Visualization Manager"]
    [display] = view["Displays"]
    markers = last[display["Topic"]["Value"]].markers
    assert {marker.header.frame_id for marker in markers} == {view["Global Options"]["Fixed Frame"]}
    assert all(display["Namespaces"][marker.ns] for marker in markers[1:])
    # RViz reports an array as faulty if a name comes twice.
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)


def test_the_foxglove_layout_names_topics_and_fields_that_exist(last):
    layout = json.loads((shipped("config") / "foxglove.json").read_text(encoding="utf-8"))
    panels = layout["configById"]
    [topic] = panels["3D!platoon"]["topics"]
    assert last[topic].markers[1].header.frame_id == panels["3D!platoon"]["followTf"]
    assert last[panels["DiagnosticSummary!vehicles"]["topicToRender"]].status
    for path in panels["Plot!speeds"]["paths"] + panels["Plot!commands"]["paths"]:
        topic, *fields = path["value"].split(".")
        assert isinstance(reduce(getattr, fields, last[topic]), float)
