// Opens a file with the loader of Android 11's ART, from Debian's android-libart, and prints what
// that sees.
//
//   art_load elf FILE                    any version: maps it, and finds its symbols through .hash
//   art_load list FILE [APK]             OAT 183: finds each class by name, and lists its code
//   art_load call FILE DEX CLASS METHOD  OAT 183 for x86-64: runs a method as `int f()`
//
// Debian ships no headers for the library, so the functions and the leading fields that are used
// here are declared by hand, and hold for that one version.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <string>
#include <vector>

namespace unix_file {
class FdFile;
}

namespace art {
namespace dex {
struct ClassDef;
}
template <class T>
struct ArrayRef {
  T* data;
  size_t size;
};
struct Locks {
  static void Init();
};
struct MemMap {
  static void Init();
};
struct OS {
  static unix_file::FdFile* OpenFileForReading(const char* path);
};
uint32_t ComputeModifiedUtf8Hash(const char* text);

struct ElfFile {
  static ElfFile* Open(unix_file::FdFile*, bool writable, bool headers_only, bool low, std::string*);
  bool Load(unix_file::FdFile*, bool executable, bool low, MemMap* reservation, std::string*);
  const uint8_t* FindDynamicSymbolAddress(const std::string& name) const;
};

struct DexFile {
  void* vtable;
  const uint8_t* header;
  size_t size;
  const uint8_t* data;
};

struct OatMethodOffsets {
  uint32_t code_offset;
};

struct OatDexFile;

struct OatFile {
  struct OatClass {
    const OatMethodOffsets* GetOatMethodOffsets(uint32_t position) const;
    const void* fields[4];
  };
  static OatFile* Open(int zip_fd, const std::string& path, const std::string& location,
                       bool executable, bool low, ArrayRef<const std::string> archives,
                       MemMap* reservation, std::string*);
  const uint8_t* Begin() const;

  void* vtable;
  std::string location;
  void* unused[12];
  std::vector<const OatDexFile*> records;
};

struct OatDexFile {
  std::unique_ptr<const DexFile> OpenDexFile(std::string*) const;
  OatFile::OatClass GetOatClass(uint16_t index) const;
  static const dex::ClassDef* FindClassDef(const DexFile&, const char* descriptor, size_t hash);
};
}  // namespace art

static std::string error;

template <class T>
static T Must(T value, const char* otherwise = "") {
  if (!value) {
    fprintf(stderr, "art_load: %s%s\n", error.c_str(), otherwise);
    exit(1);
  }
  return value;
}

static uint32_t Word(const uint8_t* at) {
  uint32_t word;
  memcpy(&word, at, sizeof word);
  return word;
}

static uint32_t NextUleb(const uint8_t** at) {
  uint32_t low = *(*at)++;
  return low < 0x80 ? low : (low & 0x7f) | NextUleb(at) << 7;
}

static void Elf(const char* path) {
  unix_file::FdFile* file = Must(art::OS::OpenFileForReading(path), "cannot open the file");
  art::ElfFile* elf = Must(art::ElfFile::Open(file, false, true, false, &error));
  Must(elf->Load(file, false, false, nullptr, &error));
  const uint8_t* data = Must(elf->FindDynamicSymbolAddress("oatdata"), "no oatdata");
  Must(elf->FindDynamicSymbolAddress("oatlastword") > data, "no oatlastword after oatdata");
  printf("%.7s\n", data);
}

static const art::OatFile* Open(const char* path, const char* apk, bool executable) {
  std::string archive = apk ? apk : "";
  art::ArrayRef<const std::string> archives{apk ? &archive : nullptr, apk ? 1u : 0u};
  auto* oat = Must(art::OatFile::Open(-1, path, path, executable, false, archives, nullptr, &error));
  Must(!oat->records.empty(), "no DEX was found");
  return oat;
}

static void List(const art::OatFile* oat) {
  for (size_t index = 0; index < oat->records.size(); ++index) {
    const art::OatDexFile* record = oat->records[index];
    const art::DexFile* dex = Must(record->OpenDexFile(&error).release());
    auto table = [&](int field) { return dex->header + Word(dex->header + field); };
    for (uint32_t number = 0; number < Word(dex->header + 0x60); ++number) {
      const uint8_t* definition = table(0x64) + 32 * number;
      uint32_t string_id = Word(table(0x44) + 4 * (Word(definition) & 0xffff));
      const uint8_t* string = dex->data + Word(table(0x3c) + 4 * string_id);
      NextUleb(&string);
      const char* name = reinterpret_cast<const char*>(string);
      const void* found = art::OatDexFile::FindClassDef(*dex, name, art::ComputeModifiedUtf8Hash(name));
      Must(found == definition, "the type lookup table misses a class");
      printf("class %zu:%u %s\n", index, number, name);

      if (Word(definition + 24) == 0) continue;
      const uint8_t* members = dex->data + Word(definition + 24);
      uint32_t counts[4];
      for (uint32_t& count : counts) count = NextUleb(&members);
      art::OatFile::OatClass compiled = record->GetOatClass(number);
      for (uint32_t position = 0; position < counts[2] + counts[3]; ++position) {
        const art::OatMethodOffsets* entry = compiled.GetOatMethodOffsets(position);
        if (!entry || entry->code_offset == 0) continue;
        uint32_t size = Word(oat->Begin() + (entry->code_offset & ~1u) - 4) & 0x7fffffff;
        printf("method %zu:%u:%u %u %u\n", index, number, position, entry->code_offset, size);
      }
    }
  }
}

static void Call(const art::OatFile* oat, char** id) {
  art::OatFile::OatClass compiled = oat->records.at(atoi(id[0]))->GetOatClass(atoi(id[1]));
  auto* entry = Must(compiled.GetOatMethodOffsets(atoi(id[2])), "the method has no code");
  printf("%d\n", reinterpret_cast<int (*)()>(oat->Begin() + entry->code_offset)());
}

int main(int argc, char** argv) {
  art::Locks::Init();
  art::MemMap::Init();
  std::string command = argc > 2 ? argv[1] : "";
  if (command == "elf") {
    Elf(argv[2]);
  } else if (command == "list") {
    List(Open(argv[2], argv[3], false));
  } else {
    Must(command == "call" && argc == 6, "wrong usage");
    Call(Open(argv[2], nullptr, true), argv + 3);
  }
}
