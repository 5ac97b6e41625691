/* Starts Python and guards every call into it. The C interface and calls.f90 both go through hdplugin_call. */
#include <Python.h>

#include <fenv.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "hdplugin.h"

/* Memory that Python sees as an array; the same layout is in calls.f90 and hdplugin/couplers/embedded.py. */
typedef struct {
    const void *address;
    int64_t type, rank, first_extent, size;
} argument;
enum { ABSENT, REALS, INTEGERS, TEXT };

/* cffi returns 0 from every call if its own start-up failed, so 0 must not mean success. */
enum { NOT_STARTED, DONE, REFUSED, OUT_OF_STEP };

extern const char hdplugin_interpreter[];
int hdplugin_python(const char *name, const void *arguments, int bytes, char *message, int capacity);

/* parallel.F90 */
int hdplugin_mpi_rank(int comm, char *message, int capacity);
int hdplugin_mpi_first_failure(int comm, int failed, char *message, int capacity);
void hdplugin_mpi_abort(void);

static char message[4096];
static int rank_in_plugin;

static int start_interpreter(void) {
    static PyStatus status;
    static int tried;
    if (!tried++ && !Py_IsInitialized()) {
        PyPreConfig early;
        PyPreConfig_InitPythonConfig(&early);
        early.configure_locale = 0; /* locale, streams and signals belong to the host */
        early.utf8_mode = 1;
        status = Py_PreInitialize(&early);
        PyConfig config;
        PyConfig_InitPythonConfig(&config);
        config.configure_c_stdio = config.install_signal_handlers = config.faulthandler = config.parse_argv = 0;
        if (!PyStatus_Exception(status)) /* by name, as launchers change PATH */
            status = PyConfig_SetBytesString(&config, &config.program_name, hdplugin_interpreter);
        if (!PyStatus_Exception(status)) status = Py_InitializeFromConfig(&config);
        PyConfig_Clear(&config);
        if (!PyStatus_Exception(status)) PyEval_SaveThread();
    }
    if (PyStatus_Exception(status))
        snprintf(message, sizeof message,
                 "%s: Python cannot start (%s). Unset PYTHONHOME, and check that this node sees that installation.",
                 hdplugin_interpreter, status.err_msg ? status.err_msg : "it exited");
    return !PyStatus_Exception(status);
}

/* Run a function of hdplugin.couplers.embedded without the host's floating-point traps and flush-to-zero mode. */
int hdplugin_call(const char *name, const argument *arguments, int count) {
    static int started;
    struct sigaction interrupt;
    fenv_t host;
    int result = REFUSED;
    fegetenv(&host);
    fesetenv(FE_DFL_ENV);
    if (!started) sigaction(SIGINT, NULL, &interrupt); /* Python's first `import signal` takes it */
    if (started || start_interpreter())
        result = hdplugin_python(name, arguments, count * (int)sizeof(argument), message, sizeof message);
    if (!started) sigaction(SIGINT, &interrupt, NULL);
    fesetenv(&host);
    started |= result == DONE;
    if (result == NOT_STARTED)
        snprintf(message, sizeof message,
                 "%s: Python cannot start, as it does not load cffi. Check that this node sees that installation; if "
                 "it has moved, run `hdplugin bridge` again.", hdplugin_interpreter);
    if (result == OUT_OF_STEP) { /* the other ranks know nothing of it, and would wait for ever */
        rank_in_plugin = 0;
        hdplugin_abort();
    }
    return result != DONE;
}

/* Collective. Start Python on every rank of `comm`, or fail on all: without it, a rank could not tell the others. */
int hdplugin_start(const int *comm) {
    argument parallel = {comm, comm ? INTEGERS : ABSENT, 0, 1, 1};
    int rank = comm ? hdplugin_mpi_rank(*comm, message, sizeof message) : 0;
    if (rank < 0) return 1;
    rank_in_plugin = rank;
    int failed = hdplugin_call("start", &parallel, 1);
    if (!comm) return failed;
    int first = hdplugin_mpi_first_failure(*comm, failed, message, sizeof message);
    if (first >= 0) snprintf(message + strlen(message), sizeof message - strlen(message), " (on rank %d)", first);
    return first >= 0;
}

const char *hdplugin_error(void) { return message; }

void hdplugin_abort(void) {
    if (rank_in_plugin) sleep(3); /* rank 0 most likely has the same message: let it speak alone */
    fprintf(stderr, "hdplugin: error: %s\n", message);
    fflush(NULL);
    hdplugin_mpi_abort();
    exit(2);
}

static argument array(const void *address, int type, int64_t size) {
    return (argument){address, type, 1, size, size};
}
static argument reals(const double *values, size_t size) { return array(values, REALS, (int64_t)size); }
static argument integers(const int *values, int size) { return array(values, size < 0 ? ABSENT : INTEGERS, size); }
static argument scalar(const int *value) { return (argument){value, value ? INTEGERS : ABSENT, 0, 1, 1}; }
static argument text(const char *value) { return array(value, value ? TEXT : ABSENT, value ? strlen(value) : 0); }

#define CALL(name, ...) \
    hdplugin_call(name, (argument[]){__VA_ARGS__}, sizeof((argument[]){__VA_ARGS__}) / sizeof(argument))

int hdplugin_init(hdplugin_t *plugin, const char *config, const int *comm, const int *river_cells, int river_count,
                  const int *ocean_cells, int ocean_count, const char *calendar) {
    const int first_index = 0;
    *plugin = 0;
    return hdplugin_start(comm) ||
           CALL("init", scalar(plugin), text(config ? config : ""), scalar(comm), integers(river_cells, river_count),
                integers(ocean_cells, ocean_count), scalar(&first_index), text(calendar));
}

int hdplugin_step(hdplugin_t plugin, const double *discharge, size_t river_count, double *inflow, size_t ocean_count,
                  const int *time, int clear) {
    return CALL("step", scalar(&plugin), reals(discharge, river_count), reals(inflow, ocean_count),
                integers(time, time ? 6 : -1), scalar(&clear));
}

int hdplugin_correct(hdplugin_t plugin, const double *discharge, double *corrected, size_t river_count,
                     const int *time) {
    return CALL("correct", scalar(&plugin), reals(discharge, river_count), reals(corrected, river_count),
                integers(time, time ? 6 : -1));
}

int hdplugin_remap(hdplugin_t plugin, const double *discharge, size_t river_count, double *inflow, size_t ocean_count,
                   int clear) {
    return CALL("remap", scalar(&plugin), reals(discharge, river_count), reals(inflow, ocean_count), scalar(&clear));
}

int hdplugin_budget(hdplugin_t plugin, const char *term, double *value, double *volume) {
    return CALL("budget", scalar(&plugin), text(term ? term : ""), reals(value, 1),
                array(volume, volume ? REALS : ABSENT, 1));
}

int hdplugin_write_restart(hdplugin_t plugin, const char *path) {
    return CALL("write_restart", scalar(&plugin), text(path ? path : ""));
}

int hdplugin_finalize(hdplugin_t *plugin) { return *plugin ? CALL("finalize", scalar(plugin)) : 0; }
