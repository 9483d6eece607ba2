"""The kernels as object files that a shared library can hold."""

import subprocess
import sys
from collections.abc import Iterator

from llvmlite import binding as llvm

from ..errors import InputError
from ..reactor.image import ENTRY_POINTS
from ..solve.compiled import EntryPoint

_TRIAL = "import sys; from fastpitzer.library.objects import trial; trial(sys.argv[1])"


def _machine(processor: str | None) -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = (
        (processor, "") if processor else (llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten())
    )
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(name, features, opt=3, reloc="pic", codemodel="small")


def trial(processor: str) -> None:
    _machine(processor).emit_object(llvm.parse_assembly("define void @f() { ret void }"))


def require_processor(processor: str) -> None:
    """LLVM ends the process on a name that it does not know, so another process tries it."""
    tried = subprocess.run([sys.executable, "-c", _TRIAL, processor], capture_output=True, text=True, check=False)
    if tried.returncode or "not a recognized" in tried.stderr:
        raise InputError(
            f"LLVM knows no processor '{processor}' of this architecture; try x86-64-v3, znver4 or generic"
        )


def kernel_objects(processor: str | None) -> Iterator[tuple[str, bytes]]:
    """Each entry point's name with its object, in which only fastpitzer_kernel_NAME can be seen."""
    machine = _machine(processor)
    for name, (source, count) in ENTRY_POINTS.items():
        symbol, code = EntryPoint(source, name).portable(count)
        module = llvm.parse_bitcode(code)
        for each in [*module.functions, *module.global_variables]:
            if each.name == symbol:
                each.name, each.linkage, each.visibility = f"fastpitzer_kernel_{name}", "external", "hidden"
            elif not each.is_declaration and each.linkage != llvm.Linkage.appending:
                each.linkage = "internal"
        passes = llvm.create_new_module_pass_manager()
        passes.add_global_dead_code_eliminate_pass()
        passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
        yield name, machine.emit_object(module)
