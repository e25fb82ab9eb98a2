from armabench.harness.meters import profiles
from armabench.harness.meters.profiles import REST, function_costs, has_symbols, housekeeping, with_names

# outer (Python) calls inner (Python) and dgemm; inner calls a kernel. dgemm calls on inside its library.
DUMP = """cmd: /some/path/python
ob=(1) /usr/lib/libpython.so
fn=(1) main
0 1000
cob=(2) ???
cfn=(2) 0x00000010000010'main
calls=1 0
0 9000
ob=(2)
fn=(2)
cfn=(3) 0x00000010000020'2'evaluate'0x00000010000010'main
calls=4 0
+1 5000
cob=(3) /lib/libscipy_openblas64_.so
cfn=(4) scipy_cblas_dgemm64_'matmul'0x00000010000010
calls=1 0
* 2500
fn=(3)
cfn=(5) 0x00000010000030'call'0x00000010000020'evaluate'0x00000010000010
calls=4 0
0 4400
ob=(3)
fn=(4)
cfn=(6) dgemm_kernel
calls=1 0
0 2400
totals: 10000
"""
NAMES = {0x10000010: "mine.outer", 0x10000020: "mine.inner", 0x10000030: "mine.kernel"}


def test_each_function_gets_its_own_cost_and_they_add_up():
    expected = {"mine.kernel": 4400, "dgemm (BLAS)": 2500, "mine.outer": 1500, REST: 1000, "mine.inner": 600}
    assert function_costs(DUMP, NAMES) == expected


def test_a_plugins_native_functions_are_named_from_their_symbols():
    dump = """ob=(1) ???
fn=(1) main
cfn=(2) 0x00000010000010'main
calls=1 0
0 1000
ob=(2) /usr/lib/libpython3.11.so.1.0
fn=(3) cfunction_call
cob=(3) /env/site-packages/mine/_fast.so
cfn=(4) wrapper'cfunction_call'evaluate'0x00000010000010
calls=1 0
0 900
ob=(3)
fn=(4)
cfn=(5) loop.constprop.0'wrapper'cfunction_call
calls=1 0
0 800
fn=(5)
cob=(4) /usr/lib/x86_64-linux-gnu/libm.so.6
cfn=(6) sqrt'loop.constprop.0'wrapper
calls=9 0
0 300
totals: 1000
"""
    assert function_costs(dump, NAMES, names_native=True) == {"loop": 800, "wrapper": 100, "mine.outer": 100}


def test_a_kept_profile_has_python_names_and_no_call_chains():
    named = with_names(DUMP, NAMES)
    assert "cfn=(5) mine.kernel\n" in named and "'" not in named and "/some/path" not in named


def test_housekeeping_is_counted_once():
    dump = """ob=(1) libc.so
fn=(1) work
0 1000
cfn=(2) calloc
calls=1 0
0 370
cfn=(3) __memset_avx2
calls=1 0
0 5000
fn=(2)
0 20
cfn=(4) _int_malloc.part.0
calls=1 0
0 50
cfn=(3)
calls=1 0
0 300
fn=(3)
0 5300
fn=(4)
+3 45
-1 5
"""
    assert housekeeping(dump) == 370


def test_a_stripped_interpreter_is_told_by_its_dump():
    assert not has_symbols(DUMP)
    for lookup in ("_PyType_Lookup", "_PyType_LookupRef", "_PyType_LookupStackRefAndVersion"):
        named = f"ob=(1) python\nfn=(1) {lookup}\n0 30\nfn=(2) _PyObject_Malloc\n0 12\nfn=(3) work\n0 5\n"
        assert has_symbols(named) and housekeeping(named) == 42


def test_frames_that_cannot_be_read_are_owned_up_to(monkeypatch):
    assert profiles.CodeNames(True, set()).caveats == []
    monkeypatch.setattr(profiles, "_CODE_OFFSET", profiles._CODE_OFFSET + 8)
    assert "only kernels" in profiles.CodeNames(True, set()).caveats[0]
