//! What the maps say, whatever their encoding.

/// A place in native code whose bytecode position is recorded: mostly the return address of a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub(super) native_pc: u32,
    pub(super) dex_pc: u32,
}

impl Position {
    /// Bytes from the start of the method's code.
    pub fn native_pc(&self) -> u32 {
        self.native_pc
    }

    /// Code units from the start of the method's bytecode. For inlined code, that of the call.
    pub fn dex_pc(&self) -> u32 {
        self.dex_pc
    }
}

/// A place where the runtime may look at a method's frame: to collect garbage, to throw, or to
/// print a stack trace.
///
/// It lies just after the instruction that it is about, which is where a call returns to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(alias = "StackMap")]
pub struct Safepoint {
    pub(super) native_pc: u32,
    pub(super) dex_pc: Option<u32>,
    pub(super) is_catch: bool,
    pub(super) references: Vec<Location>,
    pub(super) inlined: Vec<Inlined>,
}

impl Safepoint {
    /// Bytes from the start of the method's code.
    pub fn native_pc(&self) -> u32 {
        self.native_pc
    }

    /// Code units from the start of the method's own bytecode. A JNI stub has none.
    pub fn dex_pc(&self) -> Option<u32> {
        self.dex_pc
    }

    /// Whether this is the start of a catch block, rather than the end of an instruction.
    pub fn is_catch(&self) -> bool {
        self.is_catch
    }

    /// Where the live references are: what the garbage collector keeps, and may change.
    pub fn references(&self) -> &[Location] {
        &self.references
    }

    /// The methods that were inlined here. The first is called at [`Safepoint::dex_pc`], and each
    /// calls the next.
    pub fn inlined(&self) -> &[Inlined] {
        &self.inlined
    }
}

/// Where compiled code keeps a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Location {
    /// The core register of this number, which is its bit in a spill mask.
    Register(u32),
    /// The floating-point register of this number.
    FpRegister(u32),
    /// This many bytes above the stack pointer.
    Stack(u32),
    /// Wherever the method keeps this register of its bytecode. The GC maps of Android 6 and older
    /// say no more; [`Code::locate`](crate::Code::locate) does.
    Virtual(u32),
}

/// An entry of a vmap table: a register of the bytecode that lives in a machine register for the
/// whole method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Promotion {
    pub(super) virtual_register: u32,
    pub(super) location: Location,
}

impl Promotion {
    /// The `n` of `vn`. Numbers past the method's own are the compiler's, such as the one that
    /// holds the method itself.
    pub fn virtual_register(&self) -> u32 {
        self.virtual_register
    }

    /// The machine register.
    pub fn location(&self) -> Location {
        self.location
    }
}

/// A method whose code the compiler put into its caller's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(alias = "InlineInfo")]
pub struct Inlined {
    callee: Callee,
    dex_pc: Option<u32>,
}

impl Inlined {
    /// ART gives no position to `String.charAt`, and knows it by that: its method id is one of
    /// the core library's, whatever DEX the entry names.
    pub(super) fn new(dex: CalleeDex, method_id: u32, dex_pc: Option<u32>) -> Self {
        let callee = match dex_pc {
            Some(_) => Callee::Method { dex, method_id },
            None => Callee::StringCharAt,
        };
        Self { callee, dex_pc }
    }

    /// Which method it is.
    pub fn callee(&self) -> Callee {
        self.callee
    }

    /// Code units from the start of its bytecode, if it has any.
    pub fn dex_pc(&self) -> Option<u32> {
        self.dex_pc
    }
}

/// Which method was inlined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Callee {
    /// A method with bytecode.
    Method {
        /// The DEX that defines it.
        dex: CalleeDex,
        /// Its index into the method ids of that DEX.
        method_id: u32,
    },
    /// `String.charAt`, which is native, and which the compiler writes out by itself.
    StringCharAt,
}

/// The DEX that defines an inlined method. Before Android 13 it is always the caller's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CalleeDex {
    /// That of the method that the code belongs to.
    Same,
    /// That of this record of the OAT file.
    Record(u32),
    /// This one among all the DEX files of the boot class path.
    BootClassPath(u32),
}
