from datetime import datetime

from support import ROOT

from irpkit import viz


def test_an_upload_is_read_or_explained_and_overwrites_nothing(tmp_path):
    box = viz.uploader(tmp_path)

    def send(content):
        about = {"type": "", "size": len(content), "last_modified": datetime.now()}
        box._button.value = [{"name": "<b>.csv", "content": memoryview(content), **about}]

    send(good := (ROOT / "instances/minmax.csv").read_bytes())
    assert box.path.read_bytes() == good and "minmax instance" in box._status.value
    first = box.path
    send(b"hello")
    assert box.path is None and first.read_bytes() == good
    assert "not an instance" in box._status.value and "<b>" not in box._status.value
