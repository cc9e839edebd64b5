/*
 * An app on libgbinder, written from the AIDL files alone. It attaches, prints each step of its
 * activity's life, and reports it to the activity manager. Its output goes to logcat.
 */
#include <gbinder.h>
#include <stdio.h>
#include <stdlib.h>

/* The codes of android/app/IActivityManager.aidl and amsd/app/IApplicationThread.aidl, which on
 * the wire count from FIRST_CALL_TRANSACTION. */
enum {
    ATTACH_APPLICATION = GBINDER_FIRST_CALL_TRANSACTION + 1000,
    ACTIVITY_RESUMED = GBINDER_FIRST_CALL_TRANSACTION + 1110,
    ACTIVITY_PAUSED,
    ACTIVITY_STOPPED,
    ACTIVITY_DESTROYED,
    KEY_HANDLED,
    FINISH_ACTIVITY = GBINDER_FIRST_CALL_TRANSACTION + 1120,
    SCHEDULE_TRANSACTION = GBINDER_FIRST_CALL_TRANSACTION,
};

/* A union's tag is the position of its member: Message, ProcessMessage, ActivityMessage. */
enum { PROCESS, ACTIVITY };
enum { BIND_APPLICATION = 1, TRIM_MEMORY, LOW_MEMORY };
enum { LAUNCH, RELAUNCH, START, RESUME, PAUSE, STOP, DESTROY, KEY = 10 };

enum { KEYCODE_BACK = 4 };

static GBinderClient *manager;

static gint32 read_int(GBinderReader *in)
{
    gint32 value;
    if (!gbinder_reader_read_int32(in, &value))
        g_error("the parcel ends early");
    return value;
}

static gint64 read_long(GBinderReader *in)
{
    gint64 value;
    if (!gbinder_reader_read_int64(in, &value))
        g_error("the parcel ends early");
    return value;
}

/* A parcelable is a mark that it is not null, its size, and its fields. Returns where it ends. */
static gsize enter(GBinderReader *in)
{
    read_int(in);
    gsize start = gbinder_reader_bytes_read(in);
    return start + read_int(in);
}

/* Skips the fields that were not read, those of later versions included. */
static void leave(GBinderReader *in, gsize end)
{
    while (gbinder_reader_bytes_read(in) < end)
        read_int(in);
}

/* A union is the same mark, a tag, and the member. */
static gint32 read_tag(GBinderReader *in)
{
    read_int(in);
    return read_int(in);
}

/* Makes a call and frees its request. The reply is to be read through `in`, and then freed. */
static GBinderRemoteReply *call(guint32 code, GBinderLocalRequest *request, GBinderReader *in)
{
    int status;
    GBinderRemoteReply *reply = gbinder_client_transact_sync_reply(manager, code, request, &status);
    gbinder_local_request_unref(request);
    if (status != GBINDER_STATUS_OK)
        g_error("call %u failed with status %d", code, status);
    gbinder_remote_reply_init_reader(reply, in);
    gint32 exception = read_int(in);
    if (exception)
        g_error("call %u failed: %s", code, gbinder_reader_read_string16(in));
    return reply;
}

static GBinderLocalRequest *about(gint64 token)
{
    return gbinder_local_request_append_int64(gbinder_client_new_request(manager), token);
}

static void tell(guint32 code, GBinderLocalRequest *request)
{
    GBinderReader in;
    gbinder_remote_reply_unref(call(code, request, &in));
}

/* Answers a message that starts with a token and a sequence number. */
static void report(GBinderReader *in, const char *callback, guint32 code)
{
    GBinderLocalRequest *request = about(read_long(in));
    gbinder_local_request_append_int64(request, read_long(in));
    if (code == ACTIVITY_STOPPED)
        gbinder_local_request_append_int32(request, 0); /* The saved state is null. */
    printf("%s\n", callback);
    tell(code, request);
}

static void on_key(GBinderReader *in)
{
    gint64 token = read_long(in);
    gint64 sequence = read_long(in);
    if (read_int(in) == KEYCODE_BACK) {
        GBinderLocalRequest *finish = about(token);
        /* RESULT_CANCELED, no data, and the task stays. */
        for (int argument = 0; argument < 3; argument++)
            gbinder_local_request_append_int32(finish, 0);
        tell(FINISH_ACTIVITY, finish);
    }
    tell(KEY_HANDLED, gbinder_local_request_append_int64(about(token), sequence));
}

static void on_activity_message(GBinderReader *in)
{
    gint32 tag = read_tag(in);
    if (tag == START) {
        read_long(in);
        return;
    }
    gsize end = enter(in);
    switch (tag) {
    case LAUNCH: printf("onCreate\n"); break;
    case RESUME: report(in, "onResume", ACTIVITY_RESUMED); break;
    case PAUSE: report(in, "onPause", ACTIVITY_PAUSED); break;
    case STOP: report(in, "onStop", ACTIVITY_STOPPED); break;
    case DESTROY: report(in, "onDestroy", ACTIVITY_DESTROYED); break;
    case KEY: on_key(in); break;
    }
    leave(in, end);
}

static void on_process_message(GBinderReader *in)
{
    gint32 tag = read_tag(in);
    if (tag == TRIM_MEMORY || tag == LOW_MEMORY) {
        read_int(in);
        return;
    }
    gsize end = enter(in);
    if (tag == BIND_APPLICATION) {
        g_autofree char *package = gbinder_reader_read_string16(in);
        printf("bound as %s\n", package);
    }
    leave(in, end);
}

/* Reads a ClientTransaction. The main loop hands them over in order, so its number is not needed. */
static void on_transaction(GBinderReader *in)
{
    enter(in);
    read_long(in);
    for (gint32 count = read_int(in); count > 0; count--) {
        switch (read_tag(in)) {
        case PROCESS: on_process_message(in); break;
        case ACTIVITY: on_activity_message(in); break;
        default: g_error("this app has only activities");
        }
    }
}

static GBinderLocalReply *on_call(GBinderLocalObject *object, GBinderRemoteRequest *request,
                                  guint code, guint flags, int *status, void *data)
{
    GBinderReader in;
    gbinder_remote_request_init_reader(request, &in);
    if (code == SCHEDULE_TRANSACTION)
        on_transaction(&in);
    *status = code == SCHEDULE_TRANSACTION ? GBINDER_STATUS_OK : GBINDER_STATUS_FAILED;
    return NULL;
}

int main(void)
{
    const char *start_seq = getenv("AMSD_START_SEQ");
    if (!start_seq)
        g_error("only amsd can start an app");
    setvbuf(stdout, NULL, _IOLBF, 0);

    GBinderServiceManager *hub =
        gbinder_servicemanager_new2(getenv("AMSD_BINDER_DEVICE"), "aidl6", "aidl3");
    GBinderRemoteObject *service =
        gbinder_servicemanager_get_service_sync(hub, getenv("AMSD_SERVICE_NAME"), NULL);
    if (!service)
        g_error("there is no activity manager");
    manager = gbinder_client_new(service, "android.app.IActivityManager");

    GBinderLocalRequest *attach = gbinder_client_new_request(manager);
    gbinder_local_request_append_local_object(
        attach, gbinder_servicemanager_new_local_object(hub, "amsd.app.IApplicationThread", on_call, NULL));
    gbinder_local_request_append_int64(attach, g_ascii_strtoll(start_seq, NULL, 10));
    GBinderReader in;
    GBinderRemoteReply *reply = call(ATTACH_APPLICATION, attach, &in);
    on_transaction(&in);
    gbinder_remote_reply_unref(reply);

    g_main_loop_run(g_main_loop_new(NULL, FALSE));
}
