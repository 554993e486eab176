package partita

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"partita/internal/core"
	"partita/internal/driver"
	"partita/partitav1"
)

// The kinds of failure, for [errors.Is]. A failed call is either ErrOutcomeUnknown or ErrRefused.
var (
	// ErrOutcomeUnknown is a write that may or may not have been applied. Read, or repeat it if that is harmless.
	ErrOutcomeUnknown = errors.New("partita: outcome unknown")
	// ErrRefused is a call that was certainly not applied. The errors from here to ErrUnauthenticated are its kinds.
	ErrRefused = errors.New("partita: refused")
	// ErrInvalidRequest is a call that is wrong, and would be refused again.
	ErrInvalidRequest = errors.New("partita: invalid request")
	// ErrBadHandle is a session's handle that is forged or outdated. It is also ErrInvalidRequest.
	ErrBadHandle = errors.New("partita: bad handle")
	// ErrLimitExceeded is a key, value or name that is over its limit.
	ErrLimitExceeded = errors.New("partita: limit exceeded")
	// ErrUnavailable is a call that could not be served in time. It is safe to repeat.
	ErrUnavailable = errors.New("partita: unavailable")
	// ErrGridFull is a write for which a host has no room.
	ErrGridFull = errors.New("partita: grid full")
	// ErrPartitionLost says that every copy of the partition is gone.
	ErrPartitionLost = errors.New("partita: partition lost")
	// ErrReadOnly is a write to a space that takes none.
	ErrReadOnly = errors.New("partita: read only")
	// ErrNotEnoughBackups is a write to a partition with fewer backups than its space demands.
	ErrNotEnoughBackups = errors.New("partita: not enough backups")
	// ErrConflict is a call that contradicts what exists, such as a scan of a table that has been dropped.
	ErrConflict = errors.New("partita: conflict")
	// ErrFunctionFailed is a function that raised or was stopped.
	ErrFunctionFailed = errors.New("partita: function failed")
	// ErrAccessDenied says that the token lacks the right.
	ErrAccessDenied = errors.New("partita: access denied")
	// ErrUnauthenticated says that the token is missing or unknown. It is also ErrAccessDenied.
	ErrUnauthenticated = errors.New("partita: unauthenticated")

	// ErrClosed is the cause of a call that [Client.Close] ended, or that came after it.
	ErrClosed = driver.ErrClosed
	// ErrWrongType is a stored value that does not fit the table's type. The read itself succeeded.
	ErrWrongType = errors.New("partita: wrong type")
)

var kinds = map[partitav1.Reason][]error{
	partitav1.Reason_REASON_OUTCOME_UNKNOWN:    {ErrOutcomeUnknown},
	partitav1.Reason_REASON_INVALID_REQUEST:    {ErrInvalidRequest},
	partitav1.Reason_REASON_BAD_HANDLE:         {ErrBadHandle, ErrInvalidRequest},
	partitav1.Reason_REASON_LIMIT_EXCEEDED:     {ErrLimitExceeded},
	partitav1.Reason_REASON_UNAVAILABLE:        {ErrUnavailable},
	partitav1.Reason_REASON_GRID_FULL:          {ErrGridFull},
	partitav1.Reason_REASON_PARTITION_LOST:     {ErrPartitionLost},
	partitav1.Reason_REASON_READ_ONLY:          {ErrReadOnly},
	partitav1.Reason_REASON_NOT_ENOUGH_BACKUPS: {ErrNotEnoughBackups},
	partitav1.Reason_REASON_CONFLICT:           {ErrConflict},
	partitav1.Reason_REASON_FUNCTION_FAILED:    {ErrFunctionFailed},
	partitav1.Reason_REASON_ACCESS_DENIED:      {ErrAccessDenied},
	partitav1.Reason_REASON_UNAUTHENTICATED:    {ErrUnauthenticated, ErrAccessDenied},
}

// An Error is a failed call. The client has done its retries, so it is final.
type Error struct {
	Reason  partitav1.Reason
	Message string
	// cause is such as context.Canceled, context.DeadlineExceeded, ErrClosed, or a stub's gRPC status.
	cause error
}

func (e *Error) Error() string { return "partita: " + e.Message }

// Unwrap gives the cause, if there is one: the context's error, [ErrClosed], or a stub's gRPC status.
func (e *Error) Unwrap() error { return e.cause }

// Is matches the kinds of the error's reason.
func (e *Error) Is(target error) bool {
	if target == ErrRefused {
		return e.Reason != partitav1.Reason_REASON_OUTCOME_UNKNOWN
	}
	return slices.Contains(kinds[e.Reason], target)
}

// A BulkError tells what became of each key of a bulk call in which some failed. [errors.Is] speaks for the failed
// keys alone: ErrOutcomeUnknown if any is unknown, else the kind of one refusal.
type BulkError struct {
	// Applied are the keys that were written, or read.
	Applied []Key
	// Refused are the keys that were certainly not, each with its error.
	Refused map[Key]error
	// Unknown are the keys that may or may not have been written.
	Unknown []Key

	example error
}

func (e *BulkError) Error() string {
	return fmt.Sprintf("%v (%d keys applied, %d refused, %d unknown)", e.example, len(e.Applied), len(e.Refused), len(e.Unknown))
}

// Unwrap gives the error of one failed key.
func (e *BulkError) Unwrap() error { return e.example }

func (e *BulkError) add(key Key, err error) {
	switch {
	case err == nil:
		e.Applied = append(e.Applied, key)
	case errors.Is(err, ErrOutcomeUnknown):
		e.Unknown, e.example = append(e.Unknown, key), err
	default:
		e.Refused[key], e.example = err, cmp.Or(e.example, err)
	}
}

// errorOf gives nil for no failure. The cause is why the job was abandoned, if it was.
func errorOf(failure *core.Failure, cause error) error {
	if failure == nil {
		return nil
	}
	if !failure.Abandoned {
		cause = nil
	}
	return &Error{failure.Reason, failure.Message, cause}
}

func refusal(reason partitav1.Reason, format string, arguments ...any) error {
	formatted := fmt.Errorf(format, arguments...)
	return &Error{reason, formatted.Error(), errors.Unwrap(formatted)}
}

func invalid(format string, arguments ...any) error {
	return refusal(partitav1.Reason_REASON_INVALID_REQUEST, format, arguments...)
}

func overLimit(format string, arguments ...any) error {
	return refusal(partitav1.Reason_REASON_LIMIT_EXCEEDED, format, arguments...)
}
