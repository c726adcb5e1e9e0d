//! The runtime's entry points, which compiled code finds in its thread.
//!
//! The order is that of each release's `quick_entrypoints_list.h` in ART, and in Android 4.4 of
//! `quick_entrypoints.h`. Where they start is in the table of versions.

const STILL: u16 = u16::MAX;

/// Runs of entry points: the first OAT version that has them, and the first that has them no more.
#[rustfmt::skip]
const RUNS: &[(u16, u16, &str)] = &[
    (7, 124, "AllocArray"),
    (39, STILL, "AllocArrayResolved"),
    (7, 124, "AllocArrayWithAccessCheck AllocObject"),
    (124, STILL, "AllocArrayResolved8 AllocArrayResolved16 AllocArrayResolved32 \
        AllocArrayResolved64"),
    (39, STILL, "AllocObjectResolved AllocObjectInitialized"),
    (7, 124, "AllocObjectWithAccessCheck CheckAndAllocArray \
        CheckAndAllocArrayWithAccessCheck"),
    (124, STILL, "AllocObjectWithChecks"),
    (170, STILL, "AllocStringObject"),
    (64, STILL, "AllocStringFromBytes AllocStringFromChars AllocStringFromString"),
    (7, STILL, "InstanceofNonTrivial"),
    (7, 39, "CanPutArrayElement"),
    (7, 124, "CheckCast"),
    (124, STILL, "CheckInstanceOf"),
    (7, STILL, "InitializeStaticStorage"),
    (7, 170, "InitializeTypeAndVerifyAccess InitializeType"),
    (170, STILL, "ResolveTypeAndVerifyAccess ResolveType ResolveMethodHandle ResolveMethodType"),
    (7, STILL, "ResolveString"),
    (64, STILL, "Set8Instance Set8Static Set16Instance Set16Static"),
    (7, STILL, "Set32Instance Set32Static Set64Instance Set64Static SetObjInstance \
        SetObjStatic"),
    (64, STILL, "GetByteInstance GetBooleanInstance GetByteStatic GetBooleanStatic \
        GetShortInstance GetCharInstance GetShortStatic GetCharStatic"),
    (7, STILL, "Get32Instance Get32Static Get64Instance Get64Static GetObjInstance \
        GetObjStatic"),
    (39, 124, "AputObjectWithNullAndBoundCheck AputObjectWithBoundCheck"),
    (39, STILL, "AputObject"),
    (7, 124, "HandleFillArrayData"),
    (7, STILL, "JniMethodStart"),
    (124, 225, "JniMethodFastStart"),
    (7, 225, "JniMethodStartSynchronized"),
    (7, STILL, "JniMethodEnd"),
    (124, 225, "JniMethodFastEnd"),
    (7, 225, "JniMethodEndSynchronized JniMethodEndWithReference"),
    (124, 225, "JniMethodFastEndWithReference"),
    (7, 225, "JniMethodEndWithReferenceSynchronized"),
    (225, STILL, "JniDecodeReferenceResult JniLockObject JniUnlockObject"),
    (39, STILL, "QuickGenericJniTrampoline"),
    (230, STILL, "JniMethodEntryHook"),
    (7, STILL, "LockObject UnlockObject CmpgDouble CmpgFloat CmplDouble CmplFloat"),
    (79, STILL, "Cos Sin Acos Asin Atan Atan2"),
    (138, STILL, "Pow"),
    (79, STILL, "Cbrt Cosh Exp Expm1 Hypot Log Log10 NextAfter Sinh Tan Tanh"),
    (7, STILL, "Fmod"),
    (7, 39, "Sqrt"),
    (7, STILL, "L2d Fmodf L2f D2iz F2iz Idivmod D2l F2l Ldiv"),
    (7, 39, "Ldivmod"),
    (39, STILL, "Lmod"),
    (7, STILL, "Lmul ShlLong ShrLong UshrLong IndexOf"),
    (7, 39, "Memcmp16"),
    (7, STILL, "StringCompareTo Memcpy"),
    (39, STILL, "QuickImtConflictTrampoline"),
    (7, STILL, "QuickResolutionTrampoline QuickToInterpreterBridge \
        InvokeDirectTrampolineWithAccessCheck"),
    (7, 39, "InvokeInterfaceTrampoline"),
    (7, STILL, "InvokeInterfaceTrampolineWithAccessCheck InvokeStaticTrampolineWithAccessCheck \
        InvokeSuperTrampolineWithAccessCheck InvokeVirtualTrampolineWithAccessCheck"),
    (7, 39, "CheckSuspend"),
    (124, STILL, "InvokePolymorphic"),
    (252, STILL, "InvokePolymorphicWithHiddenReceiver"),
    (170, STILL, "InvokeCustom"),
    (7, STILL, "TestSuspend DeliverException ThrowArrayBounds ThrowDivZero"),
    (7, 124, "ThrowNoSuchMethod"),
    (7, STILL, "ThrowNullPointer ThrowStackOverflow"),
    (124, STILL, "ThrowStringBounds"),
    (64, STILL, "Deoptimize"),
    (39, STILL, "A64Load A64Store"),
    (64, STILL, "NewEmptyString NewStringFromBytes_B"),
    (230, STILL, "NewStringFromBytes_BB"),
    (64, STILL, "NewStringFromBytes_BI NewStringFromBytes_BII NewStringFromBytes_BIII \
        NewStringFromBytes_BIIString NewStringFromBytes_BString \
        NewStringFromBytes_BIICharset NewStringFromBytes_BCharset NewStringFromChars_C \
        NewStringFromChars_CII NewStringFromChars_IIC NewStringFromCodePoints \
        NewStringFromString NewStringFromStringBuffer NewStringFromStringBuilder"),
    (230, STILL, "NewStringFromUtf16Bytes_BII"),
    (183, STILL, "StringBuilderAppend UpdateInlineCache CompileOptimized"),
    (64, 225, "ReadBarrierJni"),
    (79, 124, "ReadBarrierMark"),
    (265, STILL, "CompileBaseline"),
    (225, STILL, "JniReadBarrier"),
    (124, STILL, "ReadBarrierMarkReg00 ReadBarrierMarkReg01 ReadBarrierMarkReg02 \
        ReadBarrierMarkReg03 ReadBarrierMarkReg04 ReadBarrierMarkReg05 \
        ReadBarrierMarkReg06 ReadBarrierMarkReg07 ReadBarrierMarkReg08 \
        ReadBarrierMarkReg09 ReadBarrierMarkReg10 ReadBarrierMarkReg11 \
        ReadBarrierMarkReg12 ReadBarrierMarkReg13 ReadBarrierMarkReg14 \
        ReadBarrierMarkReg15 ReadBarrierMarkReg16 ReadBarrierMarkReg17 \
        ReadBarrierMarkReg18 ReadBarrierMarkReg19 ReadBarrierMarkReg20 \
        ReadBarrierMarkReg21 ReadBarrierMarkReg22 ReadBarrierMarkReg23 \
        ReadBarrierMarkReg24 ReadBarrierMarkReg25 ReadBarrierMarkReg26 \
        ReadBarrierMarkReg27 ReadBarrierMarkReg28 ReadBarrierMarkReg29"),
    (79, STILL, "ReadBarrierSlow ReadBarrierForRootSlow"),
    (225, STILL, "MethodEntryHook MethodExitHook"),
    (252, STILL, "RecordEntryTraceEvent RecordExitTraceEvent"),
];

/// Those of the OAT `version`, in order.
pub(crate) fn entry_points(version: u16) -> impl Iterator<Item = &'static str> {
    let own = RUNS.iter().filter(move |(first, end, _)| (*first..*end).contains(&version));
    own.flat_map(|(.., names)| names.split(' '))
}
