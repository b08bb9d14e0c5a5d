// The classes that GDAL wants of a driver. They pass every question on to the Rust library.

#include "mapchain.h"

#include <gdal_pam.h>
#include <ogrsf_frmts.h>

#include <algorithm>
#include <cstring>
#include <memory>
#include <utility>
#include <vector>

// Many of GDAL's virtual methods are const from 3.12 on.
#if GDAL_VERSION_NUM >= GDAL_COMPUTE_VERSION(3, 12, 0)
#define SINCE_3_12_CONST const
#else
#define SINCE_3_12_CONST
#endif

namespace {

// Some of those methods give a const pointer too, and 3.13 has changed what TestCapability gives.
using CapabilityResult = decltype(std::declval<OGRLayer &>().TestCapability(""));

bool Succeeded(bool succeeded, const char *name) {
    if (!succeeded)
        CPLError(CE_Failure, CPLE_AppDefined, "%s: %s", name, mapc_error());
    return succeeded;
}

size_t ThreadCount() {
    const char *wanted = CPLGetConfigOption("GDAL_NUM_THREADS", "ALL_CPUS");
    return static_cast<size_t>(std::max(1, std::min(128, EQUAL(wanted, "ALL_CPUS") ? CPLGetNumCPUs() : atoi(wanted))));
}

// Blocks in GDAL's cache that are being filled. Unless they are kept, they are dropped from it again.
class LockedBlocks {
    std::vector<GDALRasterBlock *> blocks;

  public:
    bool are_kept = false;

    // Null if the cache has the block already, or has no room.
    void *Add(GDALRasterBand *band, int column, int row) {
        if (GDALRasterBlock *cached = band->TryGetLockedBlockRef(column, row)) {
            cached->DropLock();
            return nullptr;
        }
        GDALRasterBlock *block = band->GetLockedBlockRef(column, row, TRUE);
        if (block)
            blocks.push_back(block);
        return block ? block->GetDataRef() : nullptr;
    }

    ~LockedBlocks() {
        for (GDALRasterBlock *block : blocks) {
            GDALRasterBand *band = block->GetBand();
            const int column = block->GetXOff(), row = block->GetYOff();
            block->DropLock();
            if (!are_kept)
                band->FlushBlock(column, row, FALSE);
        }
    }
};

class Band final : public GDALPamRasterBand {
    MapcFile *file;
    size_t index;
    bool is_mask;
    // The blocks of the request under way; the ends are exclusive.
    struct {
        int first_column, end_column, end_row;
    } request = {};

    size_t BlockBytes() const {
        return static_cast<size_t>(nBlockXSize) * nBlockYSize * GDALGetDataTypeSizeBytes(eDataType);
    }

    // Fills `pixels`, and puts into the cache the bands that are coded with it and the request's next blocks, up to
    // `places` in all.
    bool Fill(int column, int row, void *pixels, size_t places) {
        const MapcBandRange bands = is_mask ? MapcBandRange{index, index + 1} : mapc_bands_coded_with(file, index);
        LockedBlocks locked;
        std::vector<MapcBlock> blocks;
        for (size_t place = 0; place < places; ++place) {
            if (place > 0 && ++column >= request.end_column) {
                column = request.first_column;
                ++row;
            }
            if (place > 0 && row >= request.end_row)
                break;
            const auto add = [&](size_t band, void *target) {
                if (target)
                    blocks.push_back({band, is_mask, size_t(column), size_t(row), target, BlockBytes()});
                return target != nullptr;
            };
            if (!add(index, place == 0 ? pixels : locked.Add(this, column, row)))
                continue;
            for (size_t band = bands.first; band < bands.end; ++band)
                if (band != index)
                    add(band, locked.Add(poDS->GetRasterBand(static_cast<int>(band) + 1), column, row));
        }
        locked.are_kept = mapc_fill_blocks(file, blocks.data(), blocks.size(), ThreadCount());
        return locked.are_kept;
    }

  public:
    Band *mask = nullptr;
    int mask_flags = 0;
    std::vector<GDALRasterBand *> overviews;

    Band(GDALDataset *dataset, MapcFile *file, size_t index, bool is_mask)
        : file(file), index(index), is_mask(is_mask) {
        const MapcRasterLayout layout = mapc_raster_layout(file);
        poDS = dataset;
        nRasterXSize = layout.width;
        nRasterYSize = layout.height;
        nBlockXSize = layout.block_width;
        nBlockYSize = layout.block_height;
        eDataType = is_mask ? GDT_Byte : static_cast<GDALDataType>(mapc_band_type(file, index).data_type);
    }

    CPLErr IReadBlock(int column, int row, void *pixels) override {
        // A stack has up to four bands, and those read ahead take up to a quarter of the cache.
        const size_t room = static_cast<size_t>(GDALGetCacheMax64() / 16) / BlockBytes();
        const size_t places = std::max<size_t>(1, std::min(room, 32 * ThreadCount()));
        // Damage further on must not fail this block.
        const bool read = Fill(column, row, pixels, places) || Fill(column, row, pixels, 1);
        return Succeeded(read, poDS->GetDescription()) ? CE_None : CE_Failure;
    }

    // GDAL asks for one block after another, so the request is noted for IReadBlock to read ahead.
    CPLErr IRasterIO(GDALRWFlag direction, int x, int y, int width, int height, void *buffer, int buffer_width,
                     int buffer_height, GDALDataType type, GSpacing pixel_step, GSpacing row_step,
                     GDALRasterIOExtraArg *extra) override {
        const auto outer = request;
        const bool skips_blocks = width / buffer_width >= nBlockXSize || height / buffer_height >= nBlockYSize;
        if (!skips_blocks)
            request = {x / nBlockXSize, (x + width - 1) / nBlockXSize + 1, (y + height - 1) / nBlockYSize + 1};
        const CPLErr result = GDALPamRasterBand::IRasterIO(direction, x, y, width, height, buffer, buffer_width,
                                                           buffer_height, type, pixel_step, row_step, extra);
        request = outer;
        return result;
    }

    GDALRasterBand *GetMaskBand() override { return mask ? mask : GDALPamRasterBand::GetMaskBand(); }
    int GetMaskFlags() override { return mask ? mask_flags : GDALPamRasterBand::GetMaskFlags(); }

    // Without stored overviews, GDAL looks for an .ovr file.
    int GetOverviewCount() override {
        return overviews.empty() ? GDALPamRasterBand::GetOverviewCount() : static_cast<int>(overviews.size());
    }

    GDALRasterBand *GetOverview(int level) override {
        if (overviews.empty())
            return GDALPamRasterBand::GetOverview(level);
        return level >= 0 && level < GetOverviewCount() ? overviews[level] : nullptr;
    }
};

class Layer final : public OGRLayer {
    std::unique_ptr<MapcLayer, decltype(&mapc_close_layer)> layer;
    const char *file_name;
    OGRFeatureDefn *definition;

    bool IsFiltered() const { return m_poFilterGeom || m_poAttrQuery; }

  public:
    Layer(MapcLayer *opened, const char *file_name)
        : layer(opened, mapc_close_layer), file_name(file_name),
          definition(new OGRFeatureDefn(mapc_layer_summary(opened).name)) {
        definition->Reference();
        definition->SetGeomType(wkbNone);
        SetDescription(definition->GetName());
    }

    ~Layer() override { definition->Release(); }

    SINCE_3_12_CONST OGRFeatureDefn *GetLayerDefn() SINCE_3_12_CONST override { return definition; }
    const char *GetFIDColumn() SINCE_3_12_CONST override { return mapc_layer_summary(layer.get()).id_column; }

    CapabilityResult TestCapability(const char *capability) SINCE_3_12_CONST override {
        if (EQUAL(capability, OLCFastFeatureCount))
            return !IsFiltered();
        return EQUAL(capability, OLCStringsAsUTF8) || EQUAL(capability, OLCCurveGeometries) ||
               EQUAL(capability, OLCMeasuredGeometries) || EQUAL(capability, OLCZGeometries);
    }

    GIntBig GetFeatureCount(int force) override {
        return IsFiltered() ? OGRLayer::GetFeatureCount(force) : mapc_layer_summary(layer.get()).features;
    }

    void ResetReading() override {
        const OGREnvelope &filter = m_sFilterEnvelope;
        const double box[] = {filter.MinX, filter.MinY, filter.MaxX, filter.MaxY};
        mapc_rewind(layer.get(), m_poFilterGeom ? box : nullptr);
    }

    OGRFeature *GetNextFeature() override {
        while (true) {
            auto feature = std::make_unique<OGRFeature>(definition);
            const int found = mapc_next_feature(layer.get(), OGRFeature::ToHandle(feature.get()));
            if (!Succeeded(found >= 0, file_name) || found == 0)
                return nullptr;
            for (int i = 0; i < definition->GetGeomFieldCount(); ++i)
                if (OGRGeometry *geometry = feature->GetGeomFieldRef(i))
                    geometry->assignSpatialReference(definition->GetGeomFieldDefn(i)->GetSpatialRef());
            if ((!m_poFilterGeom || FilterGeometry(feature->GetGeomFieldRef(m_iGeomFieldFilter))) &&
                (!m_poAttrQuery || m_poAttrQuery->Evaluate(feature.get())))
                return feature.release();
        }
    }
};

// The description is held by GDAL's auxiliary-metadata classes, which are told never to write their sidecar.
class Dataset final : public GDALPamDataset {
    std::unique_ptr<MapcFile, decltype(&mapc_close)> file;
    std::vector<std::unique_ptr<Band>> masks;
    std::vector<std::unique_ptr<Dataset>> overviews;
    std::vector<std::unique_ptr<Layer>> layers;

    bool AddBands(const MapcRasterLayout &layout) {
        nRasterXSize = layout.width;
        nRasterYSize = layout.height;
        for (int i = 0; i < layout.bands; ++i) {
            const MapcBandType type = mapc_band_type(file.get(), i);
            auto *band = new Band(this, file.get(), i, false);
            SetBand(i + 1, band);
            if (type.is_signed_byte)
                band->SetMetadataItem("PIXELTYPE", "SIGNEDBYTE", "IMAGE_STRUCTURE");
            if (type.bits)
                band->SetMetadataItem("NBITS", CPLSPrintf("%d", type.bits), "IMAGE_STRUCTURE");
            if (layout.has_shared_mask ? i == 0 : type.has_own_mask)
                masks.push_back(std::make_unique<Band>(this, file.get(), i, true));
            if (layout.has_shared_mask || type.has_own_mask) {
                band->mask = masks.back().get();
                band->mask_flags = layout.has_shared_mask ? GMF_PER_DATASET : 0;
            }
        }
        return mapc_describe_raster(file.get(), ToHandle(this));
    }

    bool AddOverviews() {
        const auto take = [](void *self, MapcFile *opened) {
            static_cast<Dataset *>(self)->overviews.push_back(std::make_unique<Dataset>(opened));
        };
        if (!mapc_open_overviews(file.get(), take, this))
            return false;
        for (const auto &overview : overviews) {
            overview->SetDescription(GetDescription());
            if (!overview->AddBands(mapc_raster_layout(overview->file.get())))
                return false;
            for (int i = 1; i <= nBands; ++i)
                static_cast<Band *>(GetRasterBand(i))->overviews.push_back(overview->GetRasterBand(i));
            for (size_t i = 0; i < masks.size(); ++i)
                masks[i]->overviews.push_back(overview->masks[i].get());
        }
        return true;
    }

    bool AddRaster(const MapcRasterLayout &layout) {
        for (int i = 0; i < layout.bands; ++i)
            if (mapc_band_type(file.get(), i).is_widened)
                CPLError(CE_Warning, CPLE_AppDefined, "%s: this GDAL has no half floats, so band %d has single ones",
                         GetDescription(), i + 1);
        oOvManager.Initialize(this, GetDescription());
        return AddBands(layout) && AddOverviews();
    }

    bool AddLayers() {
        for (size_t i = 0; i < mapc_layer_count(file.get()); ++i) {
            MapcLayer *opened = mapc_open_layer(file.get(), i);
            if (!opened)
                return false;
            layers.push_back(std::make_unique<Layer>(opened, GetDescription()));
            if (!mapc_describe_layer(opened, OGRLayer::ToHandle(layers.back().get())))
                return false;
        }
        return mapc_describe_vectors(file.get(), ToHandle(this));
    }

  public:
    explicit Dataset(MapcFile *opened) : file(opened, mapc_close) { nPamFlags |= GPF_NOSAVE; }

    int GetLayerCount() SINCE_3_12_CONST override { return static_cast<int>(layers.size()); }

    SINCE_3_12_CONST OGRLayer *GetLayer(int i) SINCE_3_12_CONST override {
        return i >= 0 && i < GetLayerCount() ? layers[i].get() : nullptr;
    }

    bool AddFieldDomain(std::unique_ptr<OGRFieldDomain> &&domain, std::string &) override {
        const std::string name = domain->GetName();
        m_oMapFieldDomains[name] = std::move(domain);
        return true;
    }

    // A protected file may be damaged at its start, so the extension counts as well as the signature.
    static int Identify(GDALOpenInfo *info) {
        const char *extension = std::strrchr(info->pszFilename, '.');
        return info->nHeaderBytes >= 4 &&
               (std::memcmp(info->pabyHeader, "MAPC", 4) == 0 || (extension && EQUAL(extension, ".mapc")));
    }

    static GDALDataset *Open(GDALOpenInfo *info) {
        if (!Identify(info))
            return nullptr;
        if (info->eAccess == GA_Update) {
            CPLError(CE_Failure, CPLE_NotSupported, "%s: a .mapc file can only be read", info->pszFilename);
            return nullptr;
        }
        MapcFile *opened = mapc_open(reinterpret_cast<const void *>(&GDALOpenEx), info->pszFilename);
        if (!Succeeded(opened, info->pszFilename))
            return nullptr;
        CPLConfigOptionSetter describable("GDAL_PAM_ENABLED", "YES", false);
        auto dataset = std::make_unique<Dataset>(opened);
        dataset->SetDescription(info->pszFilename);
        const MapcRasterLayout layout = mapc_raster_layout(opened);
        const bool raster = layout.bands > 0 && (info->nOpenFlags & GDAL_OF_RASTER);
        const bool vectors = mapc_layer_count(opened) > 0 && (info->nOpenFlags & GDAL_OF_VECTOR);
        if (!(raster || vectors) ||
            !Succeeded((!raster || dataset->AddRaster(layout)) && (!vectors || dataset->AddLayers()), info->pszFilename))
            return nullptr;
        if (mapc_has_losses(opened))
            CPLError(CE_Warning, CPLE_AppDefined, "%s: parts were lost before it was repaired", info->pszFilename);
        return dataset.release();
    }
};

} // namespace

extern "C" __attribute__((visibility("default"))) void GDALRegister_MAPC() {
    if (!GDAL_CHECK_VERSION("MAPC") || GDALGetDriverByName("MAPC"))
        return;
    auto *driver = new GDALDriver();
    driver->SetDescription("MAPC");
    driver->SetMetadataItem(GDAL_DMD_LONGNAME, "mapchain");
    driver->SetMetadataItem(GDAL_DMD_EXTENSION, "mapc");
    for (const char *capability : {GDAL_DCAP_RASTER, GDAL_DCAP_VECTOR, GDAL_DCAP_VIRTUALIO})
        driver->SetMetadataItem(capability, "YES");
    driver->pfnIdentify = Dataset::Identify;
    driver->pfnOpen = Dataset::Open;
    GetGDALDriverManager()->RegisterDriver(driver);
}
