def test_each_start_is_another_bench_but_a_34401a_still_has_no_serial_number(start):
    first, second = (
        {role: getattr(lab, role).ask("*IDN?").split(",")[2] for role in ("generator", "scope", "meter")}
        for lab in (start(seed=1), start(seed=1))
    )
    assert first.pop("meter") == second.pop("meter") == "0"
    assert len({*first.values(), *second.values()}) == 4
