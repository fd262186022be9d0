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
.Lentry:
    mov rdi, qword ptr [rbp]
    test rdi, rdi
    jz .Ldone
    mov esi, dword ptr [rbp + 8]
    mov edx, dword ptr [rbp + 12]
    add rbp, 16
    test edx, edx
    js .Lcopy
    mov eax, {mprotect}
    syscall
    jmp .Lentry
# Most entries are five bytes for a cold line of the cache, and plain stores do not wait for those.
.Lcopy:
    mov al, byte ptr [rbp]
    mov byte ptr [rdi], al
    inc rbp
    inc rdi
    dec esi
    jnz .Lcopy
    jmp .Lentry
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
