import pytest

from phm_platform.readers.variables import recognise, to_canonical


@pytest.mark.parametrize(
    ("quantity", "names"),
    [
        ("egt_degc", "ZT49|Sensed_T45|T48|TGT (degC)|T4.9|ITT|takeoff_egt_degc|CRZ EGT|EGT_F"),
        ("egt_margin_degc", "EGTHDM|EGT margin (°C)|tgt_margin|egt_margin_degc"),
        ("n1_pct", "ZPCN12|Sensed_Fan_Speed|NL|N1 (%)|cruise_n1_pct"),
        ("n2_pct", "ZPCN25|Sensed_Core_Speed|Nc|NH|Ng"),
        ("fuel_flow_kg_h", "ZWF36|Sensed_WFuel|FF|Wf|Fuel Flow (pph)"),
        ("ps3_kpa", "ZPS3|Ps30|P30|PB"),
        ("tat_degc", "ZT1A|T20|TT2|TAT"),
        ("altitude_ft", "ZALT|alt|Sensed_Altitude"),
        ("oil_pressure_kpa", "ZPOIL|OIP|MOP"),
        ("vib2_ips", "ZVB2R|VIB N2|VH"),
    ],
)
def test_makers_and_recorders_names_give_one_quantity(quantity, names):
    assert [name for name in names.split("|") if recognise(name).quantity != quantity] == []


@pytest.mark.parametrize(
    ("role", "system", "names"),
    [
        ("engine", "gas_path", "DEGT|delta EGT|ZT49_D|htBleed|t3_delay_s"),
        ("engine", "oil", "oil_added_l|Oil quantity"),
        ("engine", "vibration", "N1 vib broadband|ZVB1F"),
        ("context", None, "EPR|N1 command|Pack flow|Wing anti-ice|ZWBP1_8E|Sensed_Pt2|Torque"),
        ("ignored", None, "Cumulative_WWs|n1_modifier|ZPHSF|ECYC|EGT redline|N1 vib phase"),
    ],
)
def test_other_names_give_a_role_and_a_system(role, system, names):
    found = {name: recognise(name) for name in names.split("|")}
    assert [
        name for name, each in found.items() if (each.role, each.system) != (role, system)
    ] == []


def test_the_fan_tells_of_health_beside_its_demand():
    assert [recognise("Nf", beside).role for beside in (["TRA"], ["Nf_dmd"])] == [
        "context",
        "engine",
    ]


def test_a_margin_converts_as_a_difference():
    assert to_canonical("egt_margin_degc", "degF") == pytest.approx((5 / 9, 0))
    assert to_canonical("egt_degc", "degF") == pytest.approx((5 / 9, -160 / 9))
