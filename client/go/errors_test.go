package partita

import (
	"errors"
	"testing"

	"partita/partitav1"
)

func TestEveryReasonIsEitherUnknownOrARefusal(t *testing.T) {
	retried := map[partitav1.Reason]bool{
		partitav1.Reason_REASON_UNSPECIFIED: true, partitav1.Reason_REASON_NOT_PRIMARY: true,
		partitav1.Reason_REASON_FORGOTTEN: true, partitav1.Reason_REASON_SEND_AGAIN: true,
	}
	for number := range partitav1.Reason_name {
		reason := partitav1.Reason(number)
		err := &Error{Reason: reason}
		if errors.Is(err, ErrRefused) == errors.Is(err, ErrOutcomeUnknown) {
			t.Errorf("%v is both or neither", reason)
		}
		if !retried[reason] && len(kinds[reason]) == 0 {
			t.Errorf("%v has no error of its own", reason)
		}
	}
}

func TestABulkErrorWithAnUnknownKeyIsNoRefusal(t *testing.T) {
	report := &BulkError{Refused: map[Key]error{}}
	report.add(IntKey(1), nil)
	report.add(IntKey(2), &Error{Reason: partitav1.Reason_REASON_GRID_FULL})
	if !errors.Is(report, ErrGridFull) {
		t.Errorf("with one refusal: %v", report)
	}
	report.add(IntKey(3), &Error{Reason: partitav1.Reason_REASON_OUTCOME_UNKNOWN})
	report.add(IntKey(4), &Error{Reason: partitav1.Reason_REASON_GRID_FULL})
	if errors.Is(report, ErrRefused) || !errors.Is(report, ErrOutcomeUnknown) {
		t.Errorf("with an unknown key: %v", report)
	}
	if len(report.Applied) != 1 || len(report.Refused) != 2 || len(report.Unknown) != 1 {
		t.Errorf("the keys are sorted as %v", report)
	}
}
