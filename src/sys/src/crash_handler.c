// Holds a crashing app still until the server has made its tombstone.
//
// The zygote loads this library, and preloads it into executables. It is in C because it is put
// into programs of any language, and must bring no runtime with it.

#define _GNU_SOURCE
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <ucontext.h>
#include <unistd.h>

// A server that runs hangs up much sooner.
#define WAIT_MS 60000

// `Fault` in crash_handler.rs reads this.
struct fault {
    int64_t tid, signal, code, address, pc;
};

static const int SIGNALS[] = {SIGILL, SIGTRAP, SIGABRT, SIGBUS, SIGFPE, SIGSEGV, SIGSYS};
static const char SOCKET[] = "/log/crash";

static struct sockaddr_un server = {.sun_family = AF_UNIX};
static struct sigaction previous_segv, previous_bus;
static char signal_stack[64 * 1024];

static int64_t program_counter(const ucontext_t *context) {
#if defined(__x86_64__)
    return context->uc_mcontext.gregs[REG_RIP];
#elif defined(__aarch64__)
    return context->uc_mcontext.pc;
#elif defined(__riscv)
    return context->uc_mcontext.__gregs[REG_PC];
#else
    return 0;
#endif
}

static void report(const struct fault *fault) {
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0) {
        // The app may have crashed because it ran out of descriptors.
        close(STDIN_FILENO);
        fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    }
    if (connect(fd, (const struct sockaddr *)&server, sizeof server) == 0 &&
        send(fd, fault, sizeof *fault, MSG_NOSIGNAL) == sizeof *fault) {
        struct pollfd hangup = {.fd = fd, .events = POLLIN};
        while (poll(&hangup, 1, WAIT_MS) < 0 && errno == EINTR) {
        }
    }
    close(fd);
}

static void on_signal(int number, siginfo_t *info, void *context) {
    struct fault fault = {syscall(SYS_gettid), number, info->si_code, (intptr_t)info->si_addr,
                          program_counter(context)};
    report(&fault);

    // A bad access happens again on return. An earlier handler, such as a sanitizer's, then sees it.
    int is_bad_access = (number == SIGSEGV || number == SIGBUS) && info->si_code > 0;
    if (is_bad_access) {
        sigaction(number, number == SIGSEGV ? &previous_segv : &previous_bus, NULL);
    } else {
        signal(number, SIG_DFL);
        raise(number);
    }
}

__attribute__((constructor)) static void install(void) {
    const char *run_dir = getenv("AMSD_RUN_DIR");
    if (run_dir == NULL || strlen(run_dir) + sizeof SOCKET > sizeof server.sun_path) {
        return;
    }
    strcat(strcpy(server.sun_path, run_dir), SOCKET);

    // Without a stack of its own, the handler could not run after a stack overflow.
    stack_t stack;
    if (sigaltstack(NULL, &stack) == 0 && (stack.ss_flags & SS_DISABLE)) {
        stack = (stack_t){.ss_sp = signal_stack, .ss_size = sizeof signal_stack};
        sigaltstack(&stack, NULL);
    }

    sigaction(SIGSEGV, NULL, &previous_segv);
    sigaction(SIGBUS, NULL, &previous_bus);
    struct sigaction action = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK};
    sigfillset(&action.sa_mask);
    for (size_t i = 0; i < sizeof SIGNALS / sizeof *SIGNALS; i++) {
        struct sigaction previous;
        if (sigaction(SIGNALS[i], NULL, &previous) == 0 && previous.sa_handler != SIG_IGN) {
            sigaction(SIGNALS[i], &action, NULL);
        }
    }
}
