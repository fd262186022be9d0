# Every entry runs to the end and gives the thread back its own registers, which lie at r13.
# A tracer that lives takes the thread away before that.

    .pushsection .rodata
    .globl instar_stub
    .hidden instar_stub
instar_stub:

# A system call that opens a descriptor.
    .org instar_stub + {open}
    syscall
    mov r12, rax
    jmp .Lclose

# The function at r14, with errno kept; r15 finds that. The tracer sees the result in rdi.
    .org instar_stub + {function}
    push rdi
    push rsi
    call r15
    pop rsi
    pop rdi
    mov rbp, rax
    mov ebx, dword ptr [rbp]
    call r14
    mov dword ptr [rbp], ebx
    mov rdi, rax
    mov eax, {getpid}

# Any other system call. Then the descriptor in r12 is closed, if there is one.
    .org instar_stub + {system}, 0x90
    syscall
.Lclose:
    mov rdi, r12
    mov eax, {close}
    syscall
    jmp .Lleave

# The rest of a write, whose count is added to the thread's own rax.
    .org instar_stub + {finish}
    syscall
    test rax, rax
    js .Lleave
    add qword ptr [r13 + 8], rax
    jmp .Lleave

# The switch. If the phase at rbx says that it is decided, one thread carries out the journal at rbp
# while the others wait.
    .org instar_stub + {switch}
    mov eax, {decided}
    mov ecx, {underway}
    lock cmpxchg dword ptr [rbx], ecx
    jne .Lwait
    cld
.Lentry:
    cmp qword ptr [rbp], 0
    je .Ldone
    mov edx, dword ptr [rbp + 12]
    or edx, {writable}
    call .Lprotect
    mov rdi, qword ptr [rbp]
    mov ecx, dword ptr [rbp + 8]
    lea rsi, [rbp + 16]
    rep movsb
    mov r12, rsi
    mov edx, dword ptr [rbp + 12]
    call .Lprotect
    mov rbp, r12
    jmp .Lentry
.Lprotect:
    test byte ptr [rbp + 12], {writable}
    jnz .Lprotected
    mov rdi, qword ptr [rbp]
    mov esi, dword ptr [rbp + 8]
    add rsi, rdi
    and rdi, -4096
    sub rsi, rdi
    mov eax, {mprotect}
    syscall
.Lprotected:
    ret
.Ldone:
    mov dword ptr [rbx], {done}
.Lwait:
    mov eax, {sched_yield}
    syscall
    cmp dword ptr [rbx], {underway}
    je .Lwait

.Lleave:
    mov rsp, r13
    mov edi, {set_mask}
    mov rsi, rsp
    xor edx, edx
    mov r10d, 8
    mov eax, {sigprocmask}
    syscall
    pop rax
    .irp register, rax, r15, r14, r13, r12, rbp, rbx, r11, r10, r9, r8, rcx, rdx, rsi, rdi
    pop \register
    .endr
    popfq
    ret {red_zone}

    .org instar_stub + {size}
    .popsection
