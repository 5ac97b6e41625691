/* A C host on the generated grids. Rank 0 holds the river grid and the last rank the ocean. */
#include <locale.h>
#include <mpi.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hdplugin.h"

static double discharge[96 * 120], corrected[96 * 120], inflow[2][60 * 72];

int main(void) {
    int rank, ranks, time[6] = {2000, 1, 1, 0, 0, 0}, signals[] = {SIGINT, SIGPIPE, SIGTERM, SIGSEGV, SIGFPE};
    struct sigaction before[5], after;
    hdplugin_t plugin;
    signal(SIGINT, SIG_DFL);
    unsetenv("HDF5_PLUGIN_PATH");
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    FILE *file = fopen("discharge.bin", "rb");
    if (!fread(discharge, sizeof discharge, 1, file)) return 10;
    for (int n = 0; n < 5; n++) sigaction(signals[n], NULL, &before[n]);

    int comm = MPI_Comm_c2f(MPI_COMM_WORLD), river = rank == 0, ocean = rank == ranks - 1;
    size_t sources = river * 96 * 120, targets = ocean * 60 * 72;
    if (!hdplugin_init(&plugin, "missing.yaml", &comm, NULL, 0, NULL, 0, NULL)) return 11;
    if (rank == 0) printf("ranks: %d\n%s\n", ranks, hdplugin_error());
    if (hdplugin_init(&plugin, "hdplugin.yaml", &comm, NULL, river ? HDPLUGIN_WHOLE_GRID : 0, NULL,
                      ocean ? HDPLUGIN_WHOLE_GRID : 0, NULL) ||
        hdplugin_step(plugin, discharge, sources, inflow[0], targets, time, 1) ||
        hdplugin_correct(plugin, discharge, corrected, sources, NULL) ||
        hdplugin_remap(plugin, corrected, sources, inflow[1], targets, 0))
        hdplugin_abort();
    if (!hdplugin_step(plugin, NULL, sources, inflow[0], targets, NULL, 0)) return 12;
    if (!hdplugin_step(plugin, discharge, sources, discharge, 9, NULL, 0)) return 13;
    if (!strstr(hdplugin_error(), "overlap")) return 15;
    double delivered, volume;
    if (!hdplugin_budget(plugin, "lost", &delivered, NULL) || !strstr(hdplugin_error(), "stored")) return 16;
    if (hdplugin_budget(plugin, "delivered", &delivered, &volume)) hdplugin_abort();
    if (rank == 0) printf("%a %a\n", delivered, volume);
    if (hdplugin_write_restart(plugin, "restart.nc") || hdplugin_finalize(&plugin)) hdplugin_abort();

    for (int n = 0; n < 5; n++)
        if (sigaction(signals[n], NULL, &after) || after.sa_handler != before[n].sa_handler) return 20 + n;
    if (strcmp(setlocale(LC_ALL, NULL), "C") || getenv("HDF5_PLUGIN_PATH")) return 14;
    if (ocean) fwrite(inflow, sizeof inflow, 1, fopen("inflow.bin", "wb"));
    return MPI_Finalize();
}
