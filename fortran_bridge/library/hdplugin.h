/* hdplugin for C and C++ hosts; see docs/fortran.md.
 *
 * Functions that return int give 0 on success. Otherwise hdplugin_error() has the message. With a communicator they
 * are collective, and an error on one rank is returned on all. Call them from one thread at a time.
 */
#ifndef HDPLUGIN_H
#define HDPLUGIN_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef int hdplugin_t; /* 0 before hdplugin_init and after hdplugin_finalize */

#define HDPLUGIN_WHOLE_GRID (-1)

/* comm: NULL for a serial run, else it points to MPI_Comm_c2f(communicator).
 * Cells are this rank's flat indices from 0, possibly none; a count of HDPLUGIN_WHOLE_GRID stands for all of them.
 * calendar: the CF calendar of `time`; NULL for run.calendar, by default proleptic_gregorian. */
int hdplugin_init(hdplugin_t *plugin, const char *config, const int *comm, const int *river_cells, int river_count,
                  const int *ocean_cells, int ocean_count, const char *calendar);

/* discharge is in m3/s, inflow in ocean.units. time: NULL, or {year, month, day, hour, minute, second}.
 * Only the cells that can receive water are written. Before that, clear = 1 sets all of inflow to 0, clear = -1 does
 * so if the array is new or visibly changed, and clear = 0 never. */
int hdplugin_step(hdplugin_t plugin, const double *discharge, size_t river_count, double *inflow, size_t ocean_count,
                  const int *time, int clear);

/* The two halves of a step. Only the first remap after a correct counts in the budget. */
int hdplugin_correct(hdplugin_t plugin, const double *discharge, double *corrected, size_t river_count,
                     const int *time);
int hdplugin_remap(hdplugin_t plugin, const double *discharge, size_t river_count, double *inflow, size_t ocean_count,
                   int clear);

/* A term of the water budget of all ranks: "raw", "added", "delivered", "unlinked" or "stored". value is in m3/s,
 * summed over the steps so far. volume: NULL, or it gets m3, which needs `time` in the steps or run.step_seconds. */
int hdplugin_budget(hdplugin_t plugin, const char *term, double *value, double *volume);

int hdplugin_write_restart(hdplugin_t plugin, const char *path);

/* Call it before MPI_Finalize. */
int hdplugin_finalize(hdplugin_t *plugin);

/* The message of the last failed call. */
const char *hdplugin_error(void);

/* Print that message and end the whole job with status 2. */
void hdplugin_abort(void);

#ifdef __cplusplus
}
#endif
#endif
