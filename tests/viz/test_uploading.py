from datetime import datetime

from support import MARKUP, ROOT

from irpkit import viz

GOOD = (ROOT / "instances/minmax.csv").read_bytes()


def send(box, content):
    about = {"type": "", "size": len(content), "last_modified": datetime.now()}
    box._button.value = [{"name": f"{MARKUP}.csv", "content": memoryview(content), **about}]


def test_an_upload_is_read_or_explained_and_overwrites_nothing(tmp_path):
    send(box := viz.uploader(tmp_path), GOOD)
    assert box.path.read_bytes() == GOOD and "minmax instance" in box._status.value
    first = box.path
    send(box, b"hello")
    assert box.path.read_bytes() == b"hello" and first.read_bytes() == GOOD
    assert "not an instance" in box._status.value and MARKUP not in box._status.value


def test_an_upload_stays_until_it_is_forgotten_or_a_path_is_given(tmp_path):
    send(viz.uploader(tmp_path), GOOD)
    assert viz.uploader(tmp_path, instead="week.csv").path.name == "week.csv"
    assert (box := viz.uploader(tmp_path)).path.read_bytes() == GOOD
    box._forget.click()
    assert viz.uploader(tmp_path).path is None and (tmp_path / f"{MARKUP}.csv").exists()
