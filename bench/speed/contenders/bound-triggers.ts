import { withBoundIntegers } from './bound-integers';
import { contender as triggers } from './triggers';

export const contender = withBoundIntegers(triggers);
