// Serves the CPU kernels over standard input and output, for an instruction set that this machine lacks.
// A request is the kernel's name, then each argument, and the reply is each argument again. All have a size first.
#include <cstdio>
#include <string>
#include <tuple>

#include "../../kernels/cpu/entries.h"

using namespace gpualign;

static std::vector<u8> receive() {
    u64 size = 0;
    if (std::fread(&size, sizeof size, 1, stdin) != 1) std::exit(0);
    std::vector<u8> bytes(size);
    if (std::fread(bytes.data(), 1, size, stdin) != size) std::exit(1);
    return bytes;
}

template <class... Parameters>
static void serve(void (*kernel)(Parameters...)) {
    std::vector<std::vector<u8>> arguments;
    const auto next = [&](auto kind) {
        std::vector<u8>& bytes = arguments.emplace_back(receive());
        if constexpr (std::is_same_v<decltype(kind), int>)
            return *reinterpret_cast<int*>(bytes.data());
        else
            return Bytes{bytes.data(), bytes.size()};
    };
    std::apply(kernel, std::tuple<Parameters...>{next(Parameters{})...});
    for (const auto& bytes : arguments) std::fwrite(bytes.data(), 1, bytes.size(), stdout);
    std::fflush(stdout);
}

int main() {
    for (;;) {
        const std::vector<u8> bytes = receive();
        const std::string name(bytes.begin(), bytes.end());
        if (name == "scan") serve(scan_items);
        if (name == "gapless") serve(gapless_items);
        if (name == "forward") serve(forward_items);
        if (name == "pairs") serve(pair_items);
        if (name == "lane_pairs") serve(lane_pair_items);
        if (name == "similar_pairs") serve(similar_pair_items);
        if (name == "short_table") serve(short_table);
        if (name == "shuffle") serve(shuffle_items);
        if (name == "recipes") serve(recipe_items);
        if (name == "byte_pairs") serve(byte_pairs);
        if (name == "edit_distances") serve(edit_distances);
    }
}
