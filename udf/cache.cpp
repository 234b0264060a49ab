#include "cache.hpp"

#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <memory>
#include <mutex>
#include <numeric>
#include <random>

#include "stamp.hpp"
#include "text.hpp"

namespace silca {
namespace {

constexpr size_t kHeaderBytes = 56;
constexpr size_t kRecordPrefixBytes = 12;

// The name of a segment of version 2 starts with this, and then its id, which its checksums cover.
constexpr std::string_view kBoundPrefix = "v2.";
constexpr uint8_t kBoundVersion = 2;
constexpr size_t kIdLength = 32;

class Descriptor {
 public:
  explicit Descriptor(int fd) : fd_(fd) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() {
    if (fd_ >= 0) close(fd_);
  }

  int fd() const { return fd_; }

  // Shorter than asked for if the file is.
  std::string read(size_t offset, size_t length) const {
    std::string bytes(length, '\0');
    bytes.resize(
        static_cast<size_t>(std::max<ssize_t>(0, pread(fd_, bytes.data(), length, static_cast<off_t>(offset)))));
    return bytes;
  }

 private:
  int fd_;
};

const char* name_of(Kind scheme) { return scheme == Kind::kSilca ? "silca" : "silcaz"; }

// The server's own SILCA_HOME, if its key is of this scheme. Otherwise what `silca udf install` put in silca.homes.
std::string find_home(Kind scheme) {
  const char* own = std::getenv("SILCA_HOME");
  const std::string mention = std::string("\"scheme\": \"") + name_of(scheme) + '"';
  if (own != nullptr && contents_of(own + std::string("/public.key")).find(mention) != std::string::npos) return own;

  Dl_info plugin{};
  dladdr(reinterpret_cast<void*>(&require_masks), &plugin);
  const std::string path = plugin.dli_fname != nullptr ? plugin.dli_fname : "";
  std::ifstream homes(path.substr(0, path.rfind('/') + 1) + "silca.homes");
  const std::string start = std::string(name_of(scheme)) + ' ';
  for (std::string line; std::getline(homes, line);) {
    if (line.rfind(start, 0) == 0) return line.substr(start.size());
  }
  throw Refusal(std::string("no cache is set up for ") + name_of(scheme),
                "Run silca udf install with the home of such a key");
}

// Empty for version 1.
std::string_view id_in(std::string_view name) {
  return name.rfind(kBoundPrefix, 0) == 0 ? name.substr(kBoundPrefix.size(), kIdLength) : "";
}

// A claimed segment. Its masks are one from each radix buffer, so picking one at random is the salt.
class Segment {
 public:
  // Asking to write gives a container its own copy of a file of its image, and the stamp then shows it to be one.
  Segment(int folder, const char* name) : id_(id_in(name)), file_(openat(folder, name, O_RDWR | O_CLOEXEC)) {}

  // Returns false if another process got there first.
  bool claim(int folder, const char* name, Kind scheme) {
    if (file_.fd() < 0 && errno == ENOENT) return false;
    if (file_.fd() < 0) throw Refusal("the server may not read the cache", "Run silca warm as the server's user");
    if (!is_native(name, folder, file_.fd()))
      throw Refusal("the cache was copied or restored or came with an image", "See silca cache adopt --help");
    const bool is_sound = read_header(scheme);
    struct stat status {};
    const bool is_linked = fstat(file_.fd(), &status) != 0 || status.st_nlink > 1;

    // The rename is the claim: one process alone can win it. It reaches the disk before any mask is read.
    const std::string claimed = std::string(name).substr(0, kIdLength) + ".claimed";
    if (renameat(folder, name, folder, claimed.c_str()) != 0) {
      if (errno == ENOENT) return false;
      throw Refusal("the server may not change the cache", "Run silca warm as the server's user");
    }
    unlinkat(folder, claimed.c_str(), 0);
    if (fsync(folder) != 0) throw Refusal("a claim could not be made durable", "Check the cache's disk");
    if (is_linked) throw Refusal("a segment has a hard link elsewhere", "Run silca cache clear");
    if (!is_sound) throw damaged("a segment of the cache");
    return true;
  }

  bool is_spent() const { return unspent_.empty(); }

  Mask take() {
    std::random_device random;
    std::swap(unspent_[std::uniform_int_distribution<size_t>(0, unspent_.size() - 1)(random)], unspent_.back());
    const size_t offset = kHeaderBytes + unspent_.back() * record_bytes_;
    unspent_.pop_back();

    const std::string record = file_.read(offset, record_bytes_);
    Reader reader(record, "a segment of the cache");
    const std::string_view radix = reader.take(8);
    const auto checksum = reader.read<uint32_t>();
    const std::string_view mask = reader.take(record_bytes_ - kRecordPrefixBytes);
    const uint32_t binding = crc32(id_, static_cast<uint32_t>(offset));
    reader.require(checksum == crc32(mask, crc32(radix, binding)) && load<uint64_t>(radix.data()) != 0);
    return {Whole(mask, label_), load<uint64_t>(radix.data()), plain_modulus_, limit_};
  }

 private:
  // A segment that is not for this plugin is left where it is. A damaged one is claimed, to be rid of it.
  bool read_header(Kind scheme) {
    const std::string header = file_.read(0, kHeaderBytes);
    Reader reader(header, "a segment of the cache");
    if (header.size() < kHeaderBytes || reader.take(4) != "SLCM" ||
        load<uint32_t>(&header[52]) != crc32(header.substr(0, 52)))
      return false;
    const auto version = reader.read<uint8_t>();
    if (version > kBoundVersion) throw Refusal("the cache has a newer format version", "Run silca udf install");
    if (version != (id_.empty() ? 1 : kBoundVersion)) return false;
    label_.kind = reader.read<Kind>();
    if (label_.kind != scheme)
      throw Refusal(std::string("the cache's key is not for ") + name_of(scheme),
                    "Run silca udf install with the home of one that is");
    const size_t limbs = reader.read<uint8_t>();
    label_.decimals = reader.read<uint8_t>();
    label_.key = reader.take(16);
    const size_t degree = reader.read<uint32_t>();
    const size_t masks = reader.read<uint32_t>();
    plain_modulus_ = reader.read<uint64_t>();
    limit_ = reader.read<uint64_t>();
    const auto scale_and_capacity = reader.read<uint32_t>();
    label_.unit_bits = scale_and_capacity & 0xff;
    label_.capacity = scale_and_capacity >> 8;
    label_.bound = static_cast<double>(limit_);
    if (limbs > kPrimes.size() || degree > 8192 || masks > 9999 || label_.decimals > 15 ||
        (scheme == Kind::kSilcaZ && plain_modulus_ < 3))
      return false;
    record_bytes_ = kRecordPrefixBytes + 113 + 16 * degree * limbs;
    unspent_.resize(masks);
    std::iota(unspent_.begin(), unspent_.end(), 0);
    return masks > 0;
  }

  std::string id_;
  Descriptor file_;
  Label label_;
  uint64_t plain_modulus_ = 0;
  uint64_t limit_ = 0;
  size_t record_bytes_ = 0;
  std::vector<size_t> unspent_;
};

// One for each scheme, shared by all connections, so that a short statement does not waste a segment.
class Supply {
 public:
  explicit Supply(Kind scheme) : scheme_(scheme) {}

  void require() {
    const std::lock_guard<std::mutex> lock(mutex_);
    // Masks in hand are dropped once their cache is cleared, or gives way to another key's.
    const std::string folder = find_home(scheme_) + "/cache";
    const Descriptor radices(open((folder + "/radices.json").c_str(), O_RDONLY | O_CLOEXEC));
    const std::string cache = folder + radices.read(0, 4096);
    if (cache != cache_) segment_.reset();
    folder_ = folder;
    cache_ = cache;
    refill();
  }

  Mask take() {
    const std::lock_guard<std::mutex> lock(mutex_);
    refill();
    return segment_->take();
  }

 private:
  void refill() {
    if (segment_ && !segment_->is_spent()) return;
    segment_.reset();
    const std::unique_ptr<DIR, int (*)(DIR*)> folder(opendir(folder_.c_str()), closedir);
    if (!folder && errno == EACCES)
      throw Refusal("the server may not read the cache", "Run silca warm as the server's user");
    for (const dirent* entry = nullptr; folder && (entry = readdir(folder.get())) != nullptr;) {
      if (!ends_with(entry->d_name, ".masks")) continue;
      auto segment = std::make_unique<Segment>(dirfd(folder.get()), entry->d_name);
      if (!segment->claim(dirfd(folder.get()), entry->d_name, scheme_)) continue;
      segment_ = std::move(segment);
      return;
    }
    throw Refusal("the cache has run out of masks", "Run silca warm --values N or silca warm --watch");
  }

  const Kind scheme_;
  std::mutex mutex_;
  std::string folder_;
  std::string cache_;
  std::unique_ptr<Segment> segment_;
};

Supply& supply_of(Kind scheme) {
  static Supply ckks(Kind::kSilca);
  static Supply bgv(Kind::kSilcaZ);
  return scheme == Kind::kSilca ? ckks : bgv;
}

}  // namespace

void require_masks(Kind scheme) { supply_of(scheme).require(); }

Mask take_mask(Kind scheme) { return supply_of(scheme).take(); }

}  // namespace silca
