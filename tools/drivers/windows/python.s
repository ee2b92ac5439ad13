# python.exe, which no wheel has: ExitProcess(Py_Main(argc, CommandLineToArgvW(GetCommandLineW(), &argc)))
.intel_syntax noprefix
.globl start
start:
    sub rsp, 56
    call GetCommandLineW
    mov rcx, rax
    lea rdx, [rsp + 40]
    call CommandLineToArgvW
    mov ecx, [rsp + 40]
    mov rdx, rax
    call Py_Main
    mov ecx, eax
    call ExitProcess
