// The stamp in a segment's name, which src/cache/stamp.ts explains.
#pragma once

#include <string_view>

namespace silca {

// Whether the segment of this name was born where it is now. `folder` and `file` are descriptors.
bool is_native(std::string_view name, int folder, int file);

}  // namespace silca
