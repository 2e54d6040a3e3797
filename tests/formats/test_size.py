import pytest

import irpkit


@pytest.mark.parametrize(
    "top, row, bottom",
    [
        ("name,x,y\nDepot,0,0", "C{n},{n},5", ""),
        ("depot,Leeds\n\nname,x,y\nLeeds,0,0", "C{n},{n},-5", ""),
        ("name,x,y\nDepot,0,0", "C{n},{n},5", "\ndelivery_rate,900\n"),
        ("kind,name,x,y\ndepot,Leeds,0,0", "customer,C{n},{n},5", ""),
        ("kind,name,x,y\ndepot,Leeds,0,0", "Station,Yard {n},{n},5", ""),
        ("kind,x,y,capacity,inventory,consumption\ndepot,0,0,,,", "customer,{n},5,,,", ""),
    ],
)
def test_too_many_stops_without_tanks_are_refused_before_they_are_read(file, monkeypatch, top, row, bottom):
    monkeypatch.setattr("irpkit.formats.spreadsheets.size.MOST_CUSTOMERS", 12)

    def load(count):
        rows = [row.format(n=n) for n in range(1, count + 1)]
        return irpkit.load(file("\n".join([top, *rows, bottom])), problem="minmax", vehicles=2, speed=40)

    assert len(load(12).customers) == 12
    monkeypatch.delattr("irpkit.formats.spreadsheets.instances.find_layout")
    with pytest.raises(irpkit.InputError, match="there are 13 customers or more; the limit is 12"):
        load(13)
