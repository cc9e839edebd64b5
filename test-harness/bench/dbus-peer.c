/*
 * The benchmark's peer: the least that a D-Bus service and its client can be.
 *
 *   dbus-peer serve            answers calls, until one is named Quit
 *   dbus-peer activate COUNT   times a call to a service that is not running
 *   dbus-peer signal COUNT N   times a signal, until the last of N listeners has it
 *
 * Each time is printed on a line, in nanoseconds.
 */
#include <dbus/dbus.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

#define NAME "amsd.bench"
#define REST_US 100000

static long long now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000000000LL + time.tv_nsec;
}

static void *need(void *value, const char *what) {
    if (!value) {
        fprintf(stderr, "dbus-peer: no %s\n", what);
        exit(1);
    }
    return value;
}

static DBusMessage *next_message(DBusConnection *bus) {
    DBusMessage *message;
    while (!(message = dbus_connection_pop_message(bus))) {
        if (!dbus_connection_read_write(bus, -1)) exit(0);
    }
    return message;
}

static void send_now(DBusConnection *bus, DBusMessage *message) {
    dbus_connection_send(bus, message, NULL);
    dbus_connection_flush(bus);
    dbus_message_unref(message);
}

static void serve(void) {
    DBusConnection *bus = need(dbus_bus_get(DBUS_BUS_STARTER, NULL), "bus");
    dbus_bus_request_name(bus, NAME, 0, NULL);
    for (int quit = 0; !quit;) {
        DBusMessage *call = next_message(bus);
        if (dbus_message_get_type(call) == DBUS_MESSAGE_TYPE_METHOD_CALL) {
            send_now(bus, dbus_message_new_method_return(call));
            quit = dbus_message_has_member(call, "Quit");
        }
        dbus_message_unref(call);
    }
}

static void call(DBusConnection *bus, const char *method) {
    DBusMessage *message = dbus_message_new_method_call(NAME, "/", NAME, method);
    dbus_message_unref(need(dbus_connection_send_with_reply_and_block(bus, message, -1, NULL), "reply"));
    dbus_message_unref(message);
}

static void activate(int count) {
    DBusConnection *bus = need(dbus_bus_get(DBUS_BUS_SESSION, NULL), "bus");
    while (count--) {
        long long began = now();
        call(bus, "Ping");
        printf("%lld\n", now() - began);
        call(bus, "Quit");
        usleep(REST_US);
    }
}

struct heard {
    atomic_int count;
    atomic_llong last;
};

static void listen_forever(struct heard *heard) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    DBusConnection *bus = need(dbus_bus_get(DBUS_BUS_SESSION, NULL), "bus");
    DBusError error = DBUS_ERROR_INIT;
    dbus_bus_add_match(bus, "type='signal',interface='" NAME "'", &error);
    heard->count++;
    for (;;) {
        DBusMessage *message = next_message(bus);
        if (dbus_message_is_signal(message, NAME, "Ping")) {
            heard->last = now();
            heard->count++;
        }
        dbus_message_unref(message);
    }
}

static void await_all(struct heard *heard, int listeners) {
    do usleep(REST_US);
    while (heard->count < listeners);
    heard->count = 0;
}

static void broadcast(int count, int listeners) {
    struct heard *heard = mmap(NULL, sizeof *heard, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    for (int made = 0; made < listeners; made++) {
        if (fork() == 0) listen_forever(heard);
    }
    DBusConnection *bus = need(dbus_bus_get(DBUS_BUS_SESSION, NULL), "bus");
    await_all(heard, listeners);
    while (count--) {
        long long began = now();
        send_now(bus, dbus_message_new_signal("/", NAME, "Ping"));
        await_all(heard, listeners);
        printf("%lld\n", heard->last - began);
    }
}

int main(int argc, char **argv) {
    if (argc == 2 && !strcmp(argv[1], "serve")) serve();
    else if (argc == 3 && !strcmp(argv[1], "activate")) activate(atoi(argv[2]));
    else if (argc == 4 && !strcmp(argv[1], "signal")) broadcast(atoi(argv[2]), atoi(argv[3]));
    else return 2;
    return 0;
}
