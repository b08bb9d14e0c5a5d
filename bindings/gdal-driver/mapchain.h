// The functions of src/, which documents them. A false or null result means failure; mapc_error says why.
#pragma once

#include <cstddef>
#include <cstdint>

extern "C" {
struct MapcFile;
struct MapcLayer;

struct MapcRasterLayout {
    int32_t width, height, bands, block_width, block_height;
    bool has_shared_mask;
};

struct MapcBandType {
    uint32_t data_type;
    int32_t bits;
    bool is_widened, is_signed_byte, has_own_mask;
};

struct MapcBandRange {
    size_t first, end;
};

struct MapcBlock {
    size_t band;
    bool is_mask;
    size_t column, row;
    void *pixels;
    size_t length;
};

struct MapcLayerSummary {
    const char *name, *id_column;
    uint64_t features;
};

const char *mapc_error();
MapcFile *mapc_open(const void *gdal_function, const char *name);
void mapc_close(MapcFile *);
bool mapc_has_losses(const MapcFile *);

MapcRasterLayout mapc_raster_layout(const MapcFile *);
MapcBandType mapc_band_type(const MapcFile *, size_t band);
bool mapc_open_overviews(const MapcFile *, void (*take)(void *context, MapcFile *), void *context);
bool mapc_describe_raster(const MapcFile *, void *dataset);
MapcBandRange mapc_bands_coded_with(const MapcFile *, size_t band);
bool mapc_fill_blocks(const MapcFile *, const MapcBlock *, size_t count, size_t threads);

size_t mapc_layer_count(const MapcFile *);
bool mapc_describe_vectors(const MapcFile *, void *dataset);
MapcLayer *mapc_open_layer(const MapcFile *, size_t number);
void mapc_close_layer(MapcLayer *);
MapcLayerSummary mapc_layer_summary(const MapcLayer *);
bool mapc_describe_layer(const MapcLayer *, void *layer);
void mapc_rewind(MapcLayer *, const double *box);
int32_t mapc_next_feature(MapcLayer *, void *feature);
}
