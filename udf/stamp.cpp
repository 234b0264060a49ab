#include "stamp.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include "bytes.hpp"
#include "text.hpp"

namespace silca {
namespace {

// Where /proc/PID/stat has the time at which the process started, counting from the field after its name.
constexpr int kStartTimeField = 19;

// In nanoseconds, or 0 if the file system keeps none.
int64_t birth_of(int file) {
#ifdef __APPLE__
  struct stat status {};
  if (fstat(file, &status) != 0) return 0;
  return status.st_birthtimespec.tv_sec * 1000000000LL + status.st_birthtimespec.tv_nsec;
#else
  struct statx status {};
  if (statx(file, "", AT_EMPTY_PATH, STATX_BTIME, &status) != 0) return 0;
  return status.stx_btime.tv_sec * 1000000000LL + status.stx_btime.tv_nsec;
#endif
}

bool is_layered(uint64_t device) {
  const std::string number =
      text_of((device >> 8) & 0xfff) + ":" + text_of((device & 0xff) | ((device >> 12) & 0xffffff00));
  std::ifstream mounts("/proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    std::istringstream fields(line);
    std::string field;
    fields >> field >> field >> field;
    if (field != number) continue;
    // The type follows a lone dash.
    while (fields && field != "-") fields >> field;
    fields >> field;
    return field.find("overlay") != std::string::npos || field.find("aufs") != std::string::npos;
  }
  return false;
}

uint32_t container_id(uint64_t device) {
  const std::string first = contents_of("/proc/1/stat");
  std::istringstream fields(first.substr(first.rfind(')') + 1));
  std::string start_time;
  for (int i = 0; i <= kStartTimeField; i++) fields >> start_time;
  return crc32(contents_of("/proc/sys/kernel/random/boot_id") + " " + text_of(device) + " " + start_time);
}

}  // namespace

bool is_native(std::string_view name, int folder, int file) {
  struct stat of_folder {};
  struct stat of_file {};
  if (fstat(folder, &of_folder) != 0 || fstat(file, &of_file) != 0) return false;
  const std::string machine = text_of(crc32(contents_of("/etc/machine-id")));
  const std::string start = "." + machine + "-" + text_of(of_folder.st_ino) + "-" + text_of(of_file.st_ino) + "-";

  const int64_t birth = birth_of(file);
  if (birth > 0 && ends_with(name, start + text_of(birth) + ".masks")) return true;
  const auto device = static_cast<uint64_t>(of_folder.st_dev);
  return ends_with(name, start + (is_layered(device) ? "0-" + text_of(container_id(device)) : "0") + ".masks");
}

}  // namespace silca
